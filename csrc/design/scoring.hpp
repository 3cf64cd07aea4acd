#pragma once

#include <cstdint>
#include <vector>

#include "design/problem.hpp"
#include "support/monitor.hpp"

// Weights and objectives of given sets. If the monitor stops, the results mean nothing.
namespace fastbalance::design {

// One row of signed weights and its cost; for per-unit, one of each for every treated unit.
struct Fit {
  std::vector<double> weights;
  std::vector<double> values;
};

Fit fit_weights(const Panel& panel, const Set& set, Monitor& monitor);

// `units` holds sets of `size` one after another. A set that is not valid gets NaN.
std::vector<double> score_sets(const Panel& panel, Span<std::int64_t> units, std::size_t size,
                               Monitor& monitor);

}  // namespace fastbalance::design
