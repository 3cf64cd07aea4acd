#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "support/span.hpp"

namespace fastbalance::robust {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Pairs = std::vector<std::int32_t>;  // positions in a PairGraph

// The allowed pairs, in rising order of their difference in outcome.
struct PairGraph {
  std::int32_t n_treated;
  std::int32_t n_controls;
  Span<std::int32_t> treated;
  Span<std::int32_t> controls;
  Span<double> differences;

  std::int32_t size() const { return static_cast<std::int32_t>(differences.size()); }

  void check() const {
    require(n_treated >= 0 && n_controls >= 0, "a count of units is negative");
    require(treated.size() == differences.size() && controls.size() == differences.size(),
            "the pair arrays differ in length");
    require(differences.size() + n_treated + n_controls < (1u << 30), "the graph is too large");
    require_indices(treated, n_treated, "a treated index is out of range");
    require_indices(controls, n_controls, "a control index is out of range");
    constexpr double kLargest = 0x1p202;  // sums of squares stay far from overflow
    double previous = -kLargest;
    for (const double difference : differences) {
      require(previous <= difference && difference <= kLargest,
              "the differences must be sorted and at most 2^202 in size");
      previous = difference;
    }
  }
};

// The cost of a pair as a function of its difference. Measuring from a centre among the
// differences that matter keeps them distinct, however far off the parabola's vertex is.
struct Parabola {
  double centre;
  double slope;
  double curvature;

  double operator()(double difference) const {
    const double offset = difference - centre;
    return offset * (curvature * offset + slope);
  }
};

// cost + both prices >= reward on every pair, with equality on the matched ones. UnitPrices are at
// least 0, and are 0 for unmatched units.
struct UnitPrices {
  std::vector<double> treated, controls;
  double reward;
};

}  // namespace fastbalance::robust
