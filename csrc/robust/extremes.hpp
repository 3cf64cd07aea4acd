#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "robust/branching.hpp"
#include "robust/corner.hpp"
#include "support/monitor.hpp"

namespace fastbalance::robust {

// The best matching found for one size, with the differences taken times a sign.
struct Extreme {
  Incumbent best;            // has no pairs if the monitor stopped first
  double bound = kInfinity;  // no matching has a greater Z, unless it is the best's
  Core core;                 // empty unless every sum is negative and a gap is left
};

// For the signs -1 and 1, the extreme of each count. Counts must rise, and be attainable.
std::array<std::vector<Extreme>, 2> find_extremes(const PairGraph& graph, Span<std::int32_t> counts,
                                                  double max_gap, Monitor& monitor);

}  // namespace fastbalance::robust
