#include "design/relaxation.hpp"

#include <algorithm>

namespace fastbalance::design {

namespace {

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

// Puts the least `count` values first, in rising order. A heap is quicker only for a few.
void sort_least(std::vector<double>& values, std::size_t count) {
  const auto end = values.begin() + count;
  if (16 * count < values.size()) return std::partial_sort(values.begin(), end, values.end());
  std::nth_element(values.begin(), end, values.end());
  std::sort(values.begin(), end);
}

}  // namespace

Relaxation::Relaxation(const Panel& panel, const Rules& rules, Span<double> cost_rows,
                       Monitor& monitor)
    : n_(panel.n),
      per_unit_(panel.estimator == Estimator::kPerUnit),
      sign_(per_unit_ ? 1 : -1),
      rows_(cost_rows) {
  const std::size_t n = n_;
  require(!per_unit_ || rows_.size() == n * n, "cost rows have the wrong shape");
  require_finite(rows_);
  if (per_unit_) symmetric_rows_ = symmetrised(rows_, n);
  pairs_ = per_unit_ ? Span<double>(symmetric_rows_) : panel.precision;
  find_best_cases(rules, monitor);
}

void Relaxation::find_best_cases(const Rules& rules, Monitor& monitor) {
  const std::size_t n = n_;
  const int most = *std::max_element(rules.sizes.begin(), rules.sizes.end()) - rules.n_forced;
  best_.resize(n * std::max(most, 1));
  std::vector<int> open;
  for (int unit = 0; unit < n_ && most > 0; ++unit) {
    if (rules.standing[unit] == kOpen) open.push_back(unit);
  }
  std::vector<double> terms(open.empty() ? 0 : open.size() - 1);
  for (std::size_t at = 0; at < open.size(); ++at) {
    const int j = open[at];
    const Terms row = pair_terms(j);
    best_[j] = row[j];
    if (most == 1) continue;
    for (std::size_t k = 0; k < terms.size(); ++k) terms[k] = row[open[k + (k >= at)]];
    if (monitor.should_stop()) {
      // No time to sort: the least term stands for them all.
      sort_least(terms, 1);
      std::fill_n(terms.begin(), most - 1, double{terms[0]});
    } else {
      sort_least(terms, most - 1);
    }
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
