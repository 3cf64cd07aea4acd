#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "robust/pair_graph.hpp"
#include "support/monitor.hpp"

namespace fastbalance::robust {

// The best corner of the hull for one size of matching, with the differences taken times a sign.
struct Extreme {
  std::vector<std::int32_t> pairs;  // empty if the monitor stopped first
  double z = -kInfinity;
  double bound = kInfinity;  // no matching has a greater Z, unless it is `z`
  double target = 0;         // negative if every sum is; it then gave the bound
};

// For the signs -1 and 1, the extreme of each count. Counts must rise, and be attainable.
std::array<std::vector<Extreme>, 2> find_extremes(const PairGraph& graph, Span<std::int32_t> counts,
                                                  Monitor& monitor);

}  // namespace fastbalance::robust
