#include "design/simplex_qp.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/dense.hpp"

namespace fastbalance::design {

namespace {
constexpr double kLeastWeight = -1e-13;
constexpr double kDualityGap = 1e-13;
constexpr int kStepsWithoutProgress = 3;
constexpr int kProjectionPasses = 3;
constexpr double kLargestProjected = 1e6;  // past it, rounding might leave no control in use
}  // namespace

SimplexQp::SimplexQp(const Panel& panel, WorkMeter& meter)
    : panel_(panel), meter_(meter), contrast_(panel.n), demand_(panel.n) {}

double SimplexQp::two_way(const Set& set, double cutoff) {
  begin(set, 1, 0);
  return solve(cutoff);
}

double SimplexQp::one_way(const Set& set, double cutoff) {
  begin(set, 0, 1.0 / static_cast<double>(set.size()));
  return solve(cutoff);
}

double SimplexQp::one_unit(const Set& set, int unit, double cutoff) {
  begin(set, 0, 0);
  fixed_[unit] = 1;
  const double value = solve(cutoff + 1);
  return value >= cutoff + 1 ? std::max(value - 1, cutoff) : value - 1;
}

void SimplexQp::begin(const Set& set, int treated_side, double treated_weight) {
  both_sides_ = treated_side != 0;
  side_.assign(panel_.n, -1);
  fixed_.assign(panel_.n, 0);
  in_use_.assign(panel_.n, true);
  gram_.clear();
  for (const int unit : set) {
    side_[unit] = treated_side;
    fixed_[unit] = treated_weight;
    in_use_[unit] = both_sides_;
  }
}

double SimplexQp::solve(double cutoff) {
  int fewest = panel_.n + 1;
  for (int step = 0, patience = kStepsWithoutProgress; patience > 0; ++step, --patience) {
    const double value = solve_in_use();
    if (!panel_.nonnegative || settled(value)) return value;
    if (const double bound = lower_bound(value); bound >= cutoff) return bound;
    if (const int changes = pivot(step == 0 ? projection_level() : 0); changes < fewest) {
      fewest = changes;
      patience = kStepsWithoutProgress + 1;
    }
  }
  return descend(cutoff);
}

// Uses the units with a positive demand, which for a control must also pass `level`. Returns how
// many came into use or left it.
int SimplexQp::pivot(double level) {
  int changes = 0;
  for (int unit = 0; unit < panel_.n; ++unit) {
    const bool wanted = side_[unit] != 0 && demand_[unit] > (side_[unit] < 0 ? level : 0);
    changes += wanted != bool(in_use_[unit]);
    in_use_[unit] = wanted;
  }
  return changes;
}

// About the demand below which a projection on the simplex gives a control no weight. Signs alone
// only halve the controls at each step. After the first step, cutting this deep overshoots.
double SimplexQp::projection_level() const {
  double level = 0;
  for (int pass = 0; pass < kProjectionPasses; ++pass) {
    double sum = 0, count = 0;
    for (int unit = 0; unit < panel_.n; ++unit) {
      const double above = (side_[unit] < 0) & (demand_[unit] > level);
      sum += above * demand_[unit];
      count += above;
    }
    if (!(sum > 1 && sum < kLargestProjected)) break;
    level = (sum - 1) / count;
  }
  return level;
}

// Lawson and Hanson's method, from equal weights on the units in use.
double SimplexQp::descend(double cutoff) {
  int count[3] = {};
  for (int unit = 0; unit < panel_.n; ++unit) count[side_[unit] + 1] += in_use_[unit];
  std::vector<double> weights(panel_.n);
  for (int unit = 0; unit < panel_.n; ++unit) {
    if (in_use_[unit]) weights[unit] = 1.0 / count[side_[unit] + 1];
  }
  double value = kInfinity;
  for (int steps = 10 * panel_.n + 100; steps > 0; --steps) {
    value = solve_in_use();
    if (settled(value)) return value;
    if (const double bound = lower_bound(value); bound >= cutoff) return bound;
    double step = 1;
    int leaving = -1, entering = -1;
    for (int unit = 0; unit < panel_.n; ++unit) {
      if (in_use_[unit] && demand_[unit] < kLeastWeight) {
        const double reach = weights[unit] / (weights[unit] - demand_[unit]);
        if (reach <= step) step = reach, leaving = unit;
      } else if (!in_use_[unit] && side_[unit] != 0) {
        if (entering < 0 || demand_[unit] > demand_[entering]) entering = unit;
      }
    }
    for (int unit = 0; unit < panel_.n; ++unit) {
      if (!in_use_[unit]) continue;
      weights[unit] = std::max(weights[unit] + step * (demand_[unit] - weights[unit]), 0.0);
    }
    if (leaving < 0 && entering < 0) break;
    const int changed = leaving >= 0 ? leaving : entering;
    in_use_[changed] = leaving < 0;
    weights[changed] = 0;
  }
  // Rounding keeps the gap open. A bound in place of the value cannot prune a better set.
  return lower_bound(value);
}

double SimplexQp::lower_bound(double value) const {
  for (int unit = 0; unit < panel_.n; ++unit) {
    const double demand = demand_[unit];
    const int wrong_side = side_[unit] == 0 ? 0 : in_use_[unit] - (demand > 0);
    value += wrong_side * demand * demand;
  }
  return value;
}

bool SimplexQp::settled(double value) const {
  for (int unit = 0; unit < panel_.n; ++unit) {
    if (in_use_[unit] && demand_[unit] < kLeastWeight) return false;
  }
  return value - lower_bound(value) <= kDualityGap * value;
}

double SimplexQp::solve_in_use() {
  pinned_.clear();
  for (int unit = 0; unit < panel_.n; ++unit) {
    if (!in_use_[unit]) pinned_.push_back(unit);
  }
  const double p = static_cast<double>(pinned_.size()), n = panel_.n, r = panel_.rank;
  const double by_precision = p * p * p / 6 + 4 * p * p + p * n;
  const double by_factors = r * r * r / 6 + 4 * r * r + 2 * n * r + (n - p) * r * r / 8;
  meter_.spend(100 + 12 * panel_.n);
  return by_precision <= by_factors ? solve_by_precision() : solve_by_factors();
}

// The contrast is Mz, where z is constant on each side but for the pinned units.
double SimplexQp::solve_by_precision() {
  const int n = panel_.n, size = static_cast<int>(pinned_.size());
  std::fill(contrast_.begin(), contrast_.end(), 0.0);
  for (int unit = 0; both_sides_ && unit < n; ++unit) {
    if (side_[unit] > 0) add_scaled(contrast_.data(), 1, panel_.precision_of(unit), n);
  }
  panel_.copy_block(pinned_, system_);
  solution_.resize(size);
  for (int a = 0; a < size; ++a) solution_[a] = fixed_[pinned_[a]] - contrast_[pinned_[a]];
  factorise(system_.data(), size, SmallPivot::kRaise, meter_);
  solve_factorised(system_.data(), solution_.data(), size);
  double value = 0, scale = 1;
  for (int a = 0; a < size; ++a) {
    add_scaled(contrast_.data(), solution_[a], panel_.precision_of(pinned_[a]), n);
    value += fixed_[pinned_[a]] * solution_[a];
  }
  if (both_sides_) {
    double total = 0;
    for (int unit = 0; unit < n; ++unit) total += side_[unit] > 0 ? contrast_[unit] : 0;
    value = scale = 1 / std::max(total, 1e-100);
  }
  for (int unit = 0; unit < n; ++unit) {
    contrast_[unit] *= scale;
    demand_[unit] = side_[unit] * contrast_[unit];
  }
  for (int a = 0; a < size; ++a) {
    const int unit = pinned_[a];
    contrast_[unit] = fixed_[unit];
    demand_[unit] = (side_[unit] > 0 ? -scale : scale) * solution_[a];
  }
  meter_.spend(std::int64_t{size} * (n + 4 * size) / 3);
  return value;
}

// Theorem 1 for many periods: the residual ρ solves (I + scatter within sides) ρ = gap of means.
double SimplexQp::solve_by_factors() {
  const int n = panel_.n, rank = panel_.rank;
  std::vector<double> sums[2] = {std::vector<double>(rank), std::vector<double>(rank)};
  std::vector<double> gap(rank);
  int count[2] = {};
  double value = 0;
  for (int unit = 0; unit < n; ++unit) {
    if (in_use_[unit]) {
      ++count[side_[unit] > 0];
      add_scaled(sums[side_[unit] > 0].data(), 1, panel_.factors_of(unit), rank);
    } else if (fixed_[unit] != 0) {
      add_scaled(gap.data(), fixed_[unit], panel_.factors_of(unit), rank);
      value += fixed_[unit] * fixed_[unit];
    }
  }
  update_gram();
  system_ = gram_;
  double share[2] = {};
  for (int treated = 0; treated < 2; ++treated) {
    if (count[treated] == 0) continue;
    share[treated] = (treated ? 1.0 : -1.0) / count[treated];
    value += 1.0 / count[treated];
    add_outer(system_.data(), -1.0 / count[treated], sums[treated].data(), rank);
    add_scaled(gap.data(), share[treated], sums[treated].data(), rank);
  }
  for (int a = 0; a < rank; ++a) system_[std::size_t(a) * rank + a] += 1;
  factorise(system_.data(), rank, SmallPivot::kRaise, meter_);
  solution_ = gap;
  solve_factorised(system_.data(), solution_.data(), rank);
  for (int a = 0; a < rank; ++a) value += gap[a] * solution_[a];

  multiply(demand_.data(), panel_.factors.data(), solution_.data(), n, rank);
  for (int unit = 0; unit < n; ++unit) {
    if (in_use_[unit]) share[side_[unit] > 0] += demand_[unit] / count[side_[unit] > 0];
  }
  for (int unit = 0; unit < n; ++unit) {
    const double weight = share[side_[unit] > 0] - demand_[unit];
    contrast_[unit] = in_use_[unit] ? weight : fixed_[unit];
    demand_[unit] = side_[unit] > 0 ? weight : -weight;
  }
  meter_.spend(std::int64_t{rank} * (n + 2 * rank));
  return value;
}

void SimplexQp::update_gram() {
  const int rank = panel_.rank;
  int changes = 0;
  for (int unit = 0; !gram_.empty() && unit < panel_.n; ++unit) {
    changes += in_gram_[unit] != in_use_[unit];
  }
  if (gram_.empty() || changes > panel_.n - static_cast<int>(pinned_.size())) {
    gram_.assign(std::size_t(rank) * rank, 0);
    in_gram_.assign(panel_.n, false);
  }
  constexpr int kAtOnce = 16;
  double signs[kAtOnce];
  const double* factors[kAtOnce];
  for (int unit = 0, count = 0; unit < panel_.n; ++unit) {
    if (in_gram_[unit] != in_use_[unit]) {
      in_gram_[unit] = in_use_[unit];
      signs[count] = in_use_[unit] ? 1 : -1;
      factors[count++] = panel_.factors_of(unit);
    }
    if (count < kAtOnce && unit + 1 < panel_.n) continue;
    add_outers(gram_.data(), signs, factors, count, rank);
    meter_.spend(std::int64_t{std::exchange(count, 0)} * rank * (rank + 24) / 10);
  }
}

}  // namespace fastbalance::design
