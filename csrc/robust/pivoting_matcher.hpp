#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "flow/simplex_basis.hpp"
#include "robust/pair_graph.hpp"
#include "support/monitor.hpp"

namespace fastbalance::robust {

// Cheapest matchings by the network simplex method, each starting from the basis of the last.
//
// Moving the target changes only what each unit is worth, since a difference is one outcome less
// another, so a nearby target takes few pivots.
class PivotingMatcher {
 public:
  // The rising sizes that may be asked for.
  PivotingMatcher(const PairGraph& graph, Span<std::int32_t> counts, Monitor& monitor);

  // False if no matching has that many pairs, or if the monitor stopped.
  bool solve(Parabola cost, std::int32_t count);

  const Pairs& pairs() const { return pairs_; }
  UnitPrices prices() const;
  double error() const { return 3 * tolerance_; }  // a pair's flow passes three arcs
  std::size_t work() const { return basis_->work(); }

 private:
  template <class Cost>
  bool optimise(std::int32_t count, double tolerance);

  const PairGraph& graph_;
  const Span<std::int32_t> counts_;
  Monitor& monitor_;
  const std::int32_t n_units_;  // the source and the sink come next
  std::vector<std::int64_t> supplies_;
  std::optional<simplex::Basis> basis_;
  Parabola cost_{};
  double unit_ = 1;  // of the integer costs
  double tolerance_ = 0;
  std::vector<simplex::Wide> potentials_;
  Pairs pairs_;
};

}  // namespace fastbalance::robust
