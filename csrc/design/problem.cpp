#include "design/problem.hpp"

#include <algorithm>
#include <cmath>

namespace fastbalance::design {

void require_finite(Span<double> values) {
  require(std::all_of(values.begin(), values.end(), [](double x) { return std::abs(x) < 1e100; }),
          "a value is NaN, infinite or too large");
}

void require_set(const Set& set, int n_units) {
  require(!set.empty() && set.size() < std::size_t(n_units),
          "a set needs a treated unit and must leave a control");
  require_indices<int>(set, n_units, "a set holds an unknown unit");
  require(std::adjacent_find(set.begin(), set.end(), std::greater_equal<>()) == set.end(),
          "a set's units must rise");
}

Set complement(const Set& set, int n_units) {
  Set rest;
  for (int unit = 0; unit < n_units; ++unit) {
    if (!std::binary_search(set.begin(), set.end(), unit)) rest.push_back(unit);
  }
  return rest;
}

Panel::Panel(int n_units, Span<double> factor_values, Span<double> precision_values,
             double largest_eigenvalue, Estimator kind, bool nonnegative_weights)
    : n(n_units),
      rank(n_units > 0 ? static_cast<int>(factor_values.size() / n_units) : 0),
      factors(factor_values),
      precision(precision_values),
      ceiling(largest_eigenvalue),
      estimator(kind),
      nonnegative(nonnegative_weights) {
  require(n >= 2, "a panel needs two units");
  require(rank <= n && factors.size() == std::size_t(n) * rank, "factors have the wrong shape");
  require(precision.size() == std::size_t(n) * n, "precision has the wrong shape");
  require(ceiling > 0 && ceiling <= 1, "the ceiling must be above 0 and at most 1");
  require_finite(factors);
  require_finite(precision);
}

void Panel::copy_block(const Set& units, std::vector<double>& block) const {
  const std::size_t size = units.size();
  block.resize(size * size);
  for (std::size_t a = 0; a < size; ++a) {
    const double* row = precision_of(units[a]);
    for (std::size_t b = a; b < size; ++b) block[a * size + b] = row[units[b]];
  }
}

Rules::Rules(int n_units, Span<std::int32_t> allowed_sizes, Span<std::int8_t> unit_standing,
             Span<double> load_values, Span<double> limit_values, Span<std::int32_t> conflict_pairs)
    : n(n_units),
      sizes(allowed_sizes.begin(), allowed_sizes.end()),
      standing(unit_standing.begin(), unit_standing.end()),
      loads(load_values.begin(), load_values.end()),
      limits(limit_values.begin(), limit_values.end()),
      conflicts(n_units),
      has_conflicts(!conflict_pairs.empty()) {
  for (const std::int8_t state : standing) {
    require(state >= kBarred && state <= kTreated, "a standing must be -1, 0 or 1");
    n_open += state == kOpen;
    n_forced += state == kTreated;
  }
  for (const int size : sizes) {
    require(size >= std::max(n_forced, 1) && size < n && size <= n_forced + n_open,
            "a size is out of range");
  }
  require(loads.size() == limits.size() * n, "loads have the wrong shape");
  require_finite(loads);
  require_finite(limits);
  require(conflict_pairs.size() % 2 == 0, "conflicts come in pairs");
  require_indices(conflict_pairs, n, "a conflict names an unknown unit");
  for (std::size_t at = 0; at < conflict_pairs.size(); at += 2) {
    require(conflict_pairs[at] != conflict_pairs[at + 1], "a unit conflicts with itself");
    conflicts[conflict_pairs[at]].push_back(conflict_pairs[at + 1]);
    conflicts[conflict_pairs[at + 1]].push_back(conflict_pairs[at]);
  }
  for (std::vector<int>& rivals : conflicts) {
    std::sort(rivals.begin(), rivals.end());
    rivals.erase(std::unique(rivals.begin(), rivals.end()), rivals.end());
  }
}

bool Rules::allows_size(int size) const {
  return std::find(sizes.begin(), sizes.end(), size) != sizes.end();
}

bool Rules::allows(const Set& set) const {
  int forced = 0;
  for (const int unit : set) {
    if (standing[unit] == kBarred) return false;
    forced += standing[unit] == kTreated;
    for (const int rival : conflicts[unit]) {
      if (std::binary_search(set.begin(), set.end(), rival)) return false;
    }
  }
  for (int limit = 0; limit < n_limits(); ++limit) {
    double total = 0;
    for (const int unit : set) total += load(limit, unit);
    if (total > limits[limit]) return false;
  }
  return forced == n_forced && allows_size(static_cast<int>(set.size()));
}

}  // namespace fastbalance::design
