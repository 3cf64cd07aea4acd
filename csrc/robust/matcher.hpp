#pragma once

#include <cstdint>
#include <optional>

#include "robust/growing_matcher.hpp"
#include "robust/pivoting_matcher.hpp"

namespace fastbalance::robust {

// Cheapest matchings by whichever method suits. Growing reads few pairs while a matching leaves
// many units free, but near the largest size its paths get long, and warm pivots are far cheaper.
// The choice rests on counted steps, never on time, so it is the same on every run.
class Matcher {
 public:
  // The rising sizes that may be asked for.
  Matcher(const PairGraph& graph, Span<std::int32_t> counts, Monitor& monitor);

  void restart(Parabola cost);

  // Between restarts the counts must rise. Each is false if no matching has that many pairs, or if
  // the monitor stopped; `grow_to` also if growing is not the cheap way there.
  bool grow_to(std::int32_t count);
  bool solve(std::int32_t count);

  Pairs pairs() const { return has_pivoted_ ? pivoting_->pairs() : growing_.pairs(); }
  UnitPrices prices() const { return has_pivoted_ ? pivoting_->prices() : growing_.prices(); }

  // The most by which the matching's cost, for each pair, may miss the least.
  double error() const;

 private:
  const PairGraph& graph_;
  const Span<std::int32_t> counts_;
  Monitor& monitor_;
  GrowingMatcher growing_;
  std::optional<PivotingMatcher> pivoting_;
  Parabola cost_{};
  double pivoting_steps_;  // what the next solve by pivots is expected to take, in growing's steps
  int rest_ = 0, next_rest_ = 1;  // solves for which growing is not tried, after it lost
  bool may_grow_ = true;
  bool has_pivoted_ = false;
};

}  // namespace fastbalance::robust
