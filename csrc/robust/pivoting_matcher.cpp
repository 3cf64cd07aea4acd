#include "robust/pivoting_matcher.hpp"

#include <algorithm>
#include <cmath>

#include "robust/corner.hpp"

namespace fastbalance::robust {

using std::int32_t;
using std::int64_t;

namespace {

constexpr double kAccuracy = 1e-8;  // of the costs, against the matching's own variance or mean

// In units of the integer costs. Smaller gains are taken for rounding, which would otherwise drive
// many useless pivots: at a linear cost, every cycle among the matched units is a tie.
constexpr double kNoise = 16, kLinearNoise = 256;

}  // namespace

// The arcs are the pairs, then one for each unit, then a bypass from source to sink for each step
// between counts. The source always sends the largest count, and open bypasses take the excess.
PivotingMatcher::PivotingMatcher(const PairGraph& graph, Span<int32_t> counts, Monitor& monitor)
    : graph_(graph),
      counts_(counts),
      monitor_(monitor),
      n_units_(graph.n_treated + graph.n_controls),
      supplies_(n_units_ + 2) {
  const int32_t source = n_units_, sink = n_units_ + 1;
  std::vector<int32_t> tails, heads;
  std::vector<int64_t> capacities;
  const auto add = [&](int32_t tail, int32_t head, int64_t capacity) {
    tails.push_back(tail);
    heads.push_back(head);
    capacities.push_back(capacity);
  };
  // A pair is never full, so its reduced cost is never negative.
  for (int32_t pair = 0; pair < graph.size(); ++pair) {
    add(graph.treated[pair], graph.n_treated + graph.controls[pair], 2);
  }
  for (int32_t unit = 0; unit < n_units_; ++unit) {
    unit < graph.n_treated ? add(source, unit, 1) : add(unit, sink, 1);
  }
  for (std::size_t at = 1; at < counts.size(); ++at) add(source, sink, counts[at] - counts[at - 1]);
  supplies_[source] = counts[counts.size() - 1];
  supplies_[sink] = -supplies_[source];
  basis_.emplace(simplex::Graph{tails, heads, capacities, supplies_}, &monitor);
}

template <class Cost>
bool PivotingMatcher::optimise(int32_t count, double tolerance) {
  const int bits = simplex::cost_bits<Cost>({{}, {}, {}, supplies_});
  double largest = 0x1p-900;
  for (const double difference : graph_.differences) {
    largest = std::max(largest, std::abs(cost_(difference)));
  }
  unit_ = std::ldexp(1.0, std::ilogb(largest) + 2 - bits);
  const double scale = 1 / unit_;
  const Cost beyond_any_path = (Cost{1} << (bits - 1)) * n_units_;
  const auto cost_of = [&](int32_t arc) -> Cost {
    if (arc < graph_.size()) return static_cast<Cost>(cost_(graph_.differences[arc]) * scale);
    const int32_t bypass = arc - graph_.size() - n_units_;
    if (bypass < 0) return 0;
    return counts_[bypass] >= count ? -beyond_any_path : beyond_any_path;
  };
  tolerance_ = std::max(tolerance, (cost_.curvature == 0 ? kLinearNoise : kNoise) * unit_);
  const auto allowed = static_cast<Cost>(std::min(tolerance_, largest) * scale);
  const std::vector<Cost> potentials = basis_->optimise<Cost>(bits, cost_of, monitor_, allowed);
  potentials_.assign(potentials.begin(), potentials.end());
  const std::vector<int64_t> flow = basis_->flow();
  pairs_.clear();
  for (int32_t pair = 0; pair < graph_.size(); ++pair) {
    if (flow[pair] > 0) pairs_.push_back(pair);
  }
  return !monitor_.stopped() && static_cast<int32_t>(pairs_.size()) == count;
}

bool PivotingMatcher::solve(Parabola cost, int32_t count) {
  cost_ = cost;
  if (monitor_.should_stop() || !optimise<int64_t>(count, 0)) return false;
  const Corner found = measure(graph_, 1, pairs_);
  const double wanted = kAccuracy * (cost.curvature == 0 ? std::abs(found.mean) : found.variance);
  return tolerance_ <= wanted || optimise<simplex::Wide>(count, wanted);
}

UnitPrices PivotingMatcher::prices() const {
  const simplex::Wide source = potentials_[n_units_], sink = potentials_[n_units_ + 1];
  const auto amount = [&](simplex::Wide units) { return static_cast<double>(units) * unit_; };
  UnitPrices prices{{}, {}, amount(source - sink)};
  for (int32_t unit = 0; unit < n_units_; ++unit) {
    if (unit < graph_.n_treated) {
      prices.treated.push_back(std::max(amount(source - potentials_[unit]), 0.0));
    } else {
      prices.controls.push_back(std::max(amount(potentials_[unit] - sink), 0.0));
    }
  }
  return prices;
}

}  // namespace fastbalance::robust
