#pragma once

#include <cstdint>
#include <vector>

#include "robust/corner.hpp"

namespace fastbalance::robust {

// Every matching at least as good as the best lies within `pairs`, and uses the `needed` units.
struct Core {
  Pairs pairs;
  std::vector<std::int32_t> needed;  // controls are numbered after the treated
};

// `prices` prove `corner` the cheapest at `cost`. The corner may have further pairs, fixed earlier.
Core fix_by_reduced_cost(const PairGraph& graph, Parabola cost, const UnitPrices& prices,
                         const Corner& corner, double best_z);

}  // namespace fastbalance::robust
