#include "design/relaxation.hpp"

#include <algorithm>
#include <functional>

#include "support/thread_pool.hpp"

namespace fastbalance::design {

namespace {

double price(const Panel& panel, double demand) {
  return panel.nonnegative && demand < 0 ? 0 : demand * demand;
}

// A row from a unit's weights when every other unit is a control. In a set of `size` fewer
// controls share the weight, so the multiplier of the weights' sum is raised to suit.
void write_solo_row(const Panel& panel, const double* demand, double cost, int unit, int size,
                    double* row) {
  int in_use = 0;
  for (int k = 0; k < panel.n; ++k) in_use += k != unit && price(panel, demand[k]) > 0;
  const double raise = double(size - 1) / (panel.n - size) / std::max(in_use, 1);
  cost += 2 * raise;
  for (int k = 0; k < panel.n; ++k) {
    if (k == unit) continue;
    const double before = price(panel, demand[k]);
    row[k] = price(panel, demand[k] + raise);
    cost += before - row[k];
  }
  row[unit] = cost;
}

// With weights of any sign, the row is minus M's, over its diagonal entry.
void write_closed_form_row(const Panel& panel, int unit, int size, double* row) {
  const double* precision = panel.precision_of(unit);
  const double pivot = std::max(precision[unit], 1e-20);
  double cost = 1 / pivot - 1;
  for (int k = 0; k < panel.n; ++k) {
    row[k] = -precision[k] / pivot;
    if (k != unit) cost += row[k] * row[k] - price(panel, row[k]);
  }
  write_solo_row(panel, row, cost, unit, size, row);
}

// The mean of a square matrix and its transpose, in tiles that fit the cache.
std::vector<double> symmetrised(Span<double> matrix, std::size_t n) {
  constexpr std::size_t kTile = 32;
  std::vector<double> mean(n * n);
  for (std::size_t first = 0; first < n; first += kTile) {
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t k = first; k < std::min(first + kTile, n); ++k) {
        mean[j * n + k] = (matrix[j * n + k] + matrix[k * n + j]) / 2;
      }
    }
  }
  return mean;
}

}  // namespace

std::vector<double> unit_cost_rows(const Panel& panel, const Rules& rules, bool exact,
                                   Monitor& monitor) {
  if (panel.estimator != Estimator::kPerUnit || rules.sizes.empty()) return {};
  const std::size_t n = panel.n;
  const int size = *std::min_element(rules.sizes.begin(), rules.sizes.end());
  std::vector<double> rows(n * n);
  std::vector<int> units;
  for (int unit = 0; unit < panel.n; ++unit) {
    write_closed_form_row(panel, unit, size, &rows[unit * n]);
    if (rules.standing[unit] != kBarred) units.push_back(unit);
  }
  if (!exact || !panel.nonnegative) return rows;
  std::stable_sort(units.begin(), units.end(),
                   [&](int a, int b) { return rows[a * n + a] < rows[b * n + b]; });
  ThreadPool pool(monitor);
  const auto sharpen = [&](std::size_t first, std::size_t end, double cutoff) {
    pool.for_each(end - first, [&](std::size_t at, int) {
      Effort effort(monitor);
      SimplexQp qp(panel, effort);
      const int unit = units[first + at];
      try {
        const double cost = qp.one_unit({unit}, unit, cutoff);
        write_solo_row(panel, qp.demand().data(), cost, unit, size, &rows[unit * n]);
      } catch (const Stopped&) {
        // The row from the closed form stands.
      }
    });
  };
  const std::size_t most = *std::max_element(rules.sizes.begin(), rules.sizes.end());
  const bool constrained = rules.n_limits() > 0 || rules.has_conflicts;
  const std::size_t leaders = constrained ? units.size() : std::min(2 * most + 64, units.size());
  sharpen(0, leaders, kInfinity);
  if (leaders == units.size()) return rows;
  // For the others it is enough to show that they cost well more than the best of the leaders.
  std::vector<double> costs;
  for (std::size_t at = 0; at < leaders; ++at) costs.push_back(rows[units[at] * (n + 1)]);
  std::nth_element(costs.begin(), costs.begin() + most + 16, costs.end());
  sharpen(leaders, units.size(), 1.25 * costs[most + 16]);
  return rows;
}

void write_cost_row(const Panel& panel, const SimplexQp& solved, double cost, const Set& set,
                    int unit, double* row) {
  for (int k = 0; k < panel.n; ++k) row[k] = price(panel, solved.demand()[k]);
  row[unit] = 0;
  for (const int member : set) cost -= row[member];
  row[unit] = cost;
}

Relaxation::Relaxation(const Panel& panel, const Rules& rules, Span<double> cost_rows,
                       Monitor& monitor)
    : n_(panel.n), per_unit_(panel.estimator == Estimator::kPerUnit), rows_(cost_rows) {
  const std::size_t n = n_;
  require(!per_unit_ || rows_.size() == n * n, "cost rows have the wrong shape");
  require_finite(rows_);
  pairs_ = per_unit_ ? symmetrised(rows_, n) : panel.precision;
  if (!per_unit_) std::transform(pairs_.begin(), pairs_.end(), pairs_.begin(), std::negate<>());
  const int most = *std::max_element(rules.sizes.begin(), rules.sizes.end()) - rules.n_forced;
  best_.resize(n * std::max(most, 1));
  std::vector<double> terms;
  for (int j = 0; j < n_ && most > 0; ++j) {
    if (rules.standing[j] != kOpen) continue;
    terms.clear();
    for (int k = 0; k < n_; ++k) {
      if (k != j && rules.standing[k] == kOpen) terms.push_back(pair_terms(j)[k]);
    }
    if (most > 1 && monitor.should_stop()) {
      // No time to sort: the least term stands for them all.
      std::fill_n(terms.begin(), most - 1, *std::min_element(terms.begin(), terms.end()));
    } else {
      std::nth_element(terms.begin(), terms.begin() + most - 1, terms.end());
      std::sort(terms.begin(), terms.begin() + most - 1);
    }
    best_[j] = pair_terms(j)[j];
    for (int p = 1; p < most; ++p) best_[p * n + j] = best_[(p - 1) * n + j] + terms[p - 1];
  }
}

double Relaxation::sum(const Set& set) const {
  double q = 0;
  for (const int j : set) {
    for (const int k : set) q += pair_terms(j)[k];
  }
  return q;
}

double Relaxation::objective_at(double q, int size) const {
  if (per_unit_) return q / size;
  return q == kInfinity ? q : -1 / std::min(q, -1e-100);
}

double Relaxation::q_at(double objective, int size) const {
  if (per_unit_ || objective == kInfinity) return objective * size;
  return -1 / objective;
}

}  // namespace fastbalance::design
