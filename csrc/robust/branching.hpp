#pragma once

#include <cstdint>
#include <vector>

#include "robust/corner.hpp"
#include "support/monitor.hpp"

// Closes the gap that the hull leaves where every sum is negative.
namespace fastbalance::robust {

// A matching between two corners, with as great a Z as a greedy choice finds.
//
// The two differ by separate alternating paths and cycles, and any choice of those that keeps the
// size is a matching too. With tied outcomes there are many, which fill in the hull's long edges.
Corner blend(const PairGraph& graph, double sign, const Corner& left, const Corner& right);

// Every matching at least as good as the best lies within `pairs`, and uses the `needed` units.
struct Core {
  Pairs pairs;
  std::vector<std::int32_t> needed;  // controls are numbered after the treated
};

// `prices` prove `corner` the cheapest at `cost`. The corner may have further pairs, fixed earlier.
Core fix_by_reduced_cost(const PairGraph& graph, Parabola cost, const UnitPrices& prices,
                         const Corner& corner, double best_z);

// Depth-first branch and bound on pairs, with the hull as the bound. Improves `best`, and returns a
// bound on Z. Gives up once the nodes have held `most_work` pairs in all.
double branch_toward_zero(const PairGraph& graph, double sign, Incumbent& best, double most_work,
                          double max_gap, Monitor& monitor);

}  // namespace fastbalance::robust
