#pragma once

#include "robust/corner.hpp"
#include "support/monitor.hpp"

// Closes the gap that the hull leaves where every sum is negative.
namespace fastbalance::robust {

// Depth-first branch and bound on pairs, with the hull as the bound. Improves `best`, and returns a
// bound on Z. Gives up once the nodes have held `most_work` pairs in all.
double branch_toward_zero(const PairGraph& graph, double sign, Incumbent& best, double most_work,
                          double max_gap, Monitor& monitor);

}  // namespace fastbalance::robust
