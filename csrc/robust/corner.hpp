#pragma once

#include <cmath>
#include <cstdint>
#include <memory>

#include "robust/pair_graph.hpp"

namespace fastbalance::robust {

constexpr double kRoundoff = 1e-14;

// A matching, seen as the mean and variance of sign * difference.
struct Corner {
  double target;  // infinite for the matching with the greatest sum
  double mean;
  double variance;
  double error;  // the most by which its cost, for each pair, may miss the least
  std::shared_ptr<const Pairs> pairs;

  // The target whose line touches the curve of constant Z through the corner: Q/S.
  double own_target() const { return mean + variance / mean; }
  double reach() const { return variance + (mean - target) * (mean - target) + error; }
};

// The cost curvature * (sign * difference - target)^2, to be computed near `centre`. With no
// curvature, it is -sign * difference.
struct Probe {
  double target;
  double centre;
  double curvature;

  Parabola cost(double sign) const {
    const double slope = curvature == 0 ? -1 : 2 * curvature * (centre - target);
    return {sign * centre, sign * slope, curvature};
  }
};

inline double z_of(double mean, double variance, std::int32_t count) {
  const double deviation = std::sqrt(variance);
  if (std::abs(mean) <= kRoundoff * deviation) return 0;
  if (deviation <= kRoundoff * std::abs(mean)) return mean * kInfinity;
  return std::sqrt(count) * mean / deviation;
}

// Whether the bound leaves no room for a Z that is better to any purpose.
inline bool settles(double best_z, double bound) {
  constexpr double kTolerance = 5e-7;
  return bound <= best_z ||
         (std::isfinite(best_z) && bound - best_z <= kTolerance * std::abs(best_z));
}

// Whether the user's `max_gap` lets a search end here. The margin covers Z being recomputed.
inline bool is_close_enough(double best_z, double bound, double max_gap) {
  const double size = std::fmax(std::abs(best_z), std::abs(bound));
  return settles(best_z, bound) || (size < kInfinity && bound - best_z <= 0.999 * max_gap * size);
}

inline Corner measure(const PairGraph& graph, double sign, Pairs pairs, double target = 0,
                      double error = 0) {
  const double count = static_cast<double>(pairs.size());
  double sum = 0, drift = 0, squares = 0;
  for (const std::int32_t pair : pairs) sum += graph.differences[pair];
  const double rough_mean = sum / count;
  for (const std::int32_t pair : pairs) {
    const double offset = graph.differences[pair] - rough_mean;
    drift += offset;
    squares += offset * offset;
  }
  drift /= count;
  return {target, sign * (rough_mean + drift), std::fmax(squares / count - drift * drift, 0.0),
          error, std::make_shared<const Pairs>(std::move(pairs))};
}

// The matching with the greatest Z so far.
struct Incumbent {
  Corner corner{};  // has no pairs until the first offer
  double z = -kInfinity;

  void offer(const Corner& other) {
    const auto count = static_cast<std::int32_t>(other.pairs->size());
    const double other_z = z_of(other.mean, other.variance, count);
    if (corner.pairs && other_z <= z) return;
    corner = other;
    z = other_z;
  }
};

}  // namespace fastbalance::robust
