#include "design/relaxation.hpp"

#include <algorithm>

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
  const auto sharpen = [&](std::size_t at, int) {
    Effort effort(monitor);
    SimplexQp qp(panel, effort);
    const int unit = units[at];
    try {
      const double cost = qp.one_unit({unit}, unit, kInfinity);
      if (!qp.stalled())
        write_solo_row(panel, qp.demand().data(), cost, unit, size, &rows[unit * n]);
    } catch (const Stopped&) {
      // The row from the closed form stands.
    }
  };
  ThreadPool(monitor).for_each(units.size(), sharpen);
  return rows;
}

void write_cost_row(const Panel& panel, const SimplexQp& solved, double cost, const Set& set,
                    int unit, double* row) {
  for (int k = 0; k < panel.n; ++k) row[k] = price(panel, solved.demand()[k]);
  row[unit] = 0;
  for (const int member : set) cost -= row[member];
  row[unit] = cost;
}

Relaxation::Relaxation(const Panel& panel, const Rules& rules, Span<double> cost_rows)
    : n_(panel.n),
      per_unit_(panel.estimator == Estimator::kPerUnit),
      rows_(cost_rows),
      pairs_(panel.precision.size()) {
  const std::size_t n = n_;
  require(!per_unit_ || rows_.size() == n * n, "cost rows have the wrong shape");
  require_finite(rows_);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t k = 0; k < n; ++k) {
      pairs_[j * n + k] =
          per_unit_ ? (rows_[j * n + k] + rows_[k * n + j]) / 2 : -panel.precision[j * n + k];
    }
  }
  const int most = *std::max_element(rules.sizes.begin(), rules.sizes.end()) - rules.n_forced;
  best_.resize(n * std::max(most, 1));
  std::vector<double> terms;
  for (std::size_t j = 0; j < n && most > 0; ++j) {
    if (rules.standing[j] != kOpen) continue;
    terms.clear();
    for (std::size_t k = 0; k < n; ++k) {
      if (k != j && rules.standing[k] == kOpen) terms.push_back(pairs_[j * n + k]);
    }
    std::nth_element(terms.begin(), terms.begin() + most - 1, terms.end());
    std::sort(terms.begin(), terms.begin() + most - 1);
    best_[j] = pairs_[j * n + j];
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
