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

// `units` holds sets of `size` one after another. Each gets its objective times `penalty` in
// `scores`, or NaN if it is not valid.
void score_sets(const Panel& panel, Span<std::int64_t> units, std::size_t size, double penalty,
                double* scores, Monitor& monitor);

}  // namespace fastbalance::design
