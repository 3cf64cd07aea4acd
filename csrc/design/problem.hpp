#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "support/span.hpp"

// Doudchenko et al., "Synthetic Design". Objectives here are in units of the penalty.
namespace fastbalance::design {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

enum class Estimator { kTwoWay, kOneWay, kPerUnit };

// Treated units, in rising order.
using Set = std::vector<int>;

// A unit's standing, in the problem or at a node of the tree.
enum Standing : std::int8_t { kBarred = -1, kOpen = 0, kTreated = 1 };

// A contrast c, whose entries sum to 0, costs |Xᵀc|² + |c|². The caller keeps the arrays alive.
struct Panel {
  Panel(int n_units, Span<double> factor_values, Span<double> precision_values,
        double largest_eigenvalue, Estimator kind, bool nonnegative_weights);

  const double* factors_of(int unit) const { return factors.data() + std::size_t(unit) * rank; }
  const double* precision_of(int unit) const { return precision.data() + std::size_t(unit) * n; }
  // Writes the upper triangle of M's block on these units.
  void copy_block(const Set& units, std::vector<double>& block) const;

  int n;
  int rank;
  Span<double> factors;    // X, n × rank, with columns that sum to 0
  Span<double> precision;  // M = (XXᵀ + I)⁻¹ − 11ᵀ/n
  double ceiling;          // M's largest eigenvalue
  Estimator estimator;
  bool nonnegative;
};

// Which sets may be treated.
struct Rules {
  Rules(int n_units, Span<std::int32_t> allowed_sizes, Span<std::int8_t> unit_standing,
        Span<double> load_values, Span<double> limit_values, Span<std::int32_t> conflict_pairs);

  int n_limits() const { return static_cast<int>(limits.size()); }
  double load(int limit, int unit) const { return loads[std::size_t(limit) * n + unit]; }
  bool only_sizes() const { return limits.empty() && !has_conflicts && n_open == n; }
  bool allows_size(int size) const;
  bool allows(const Set& set) const;

  int n;
  std::vector<int> sizes;
  std::vector<std::int8_t> standing;
  std::vector<double> loads;  // a set's loads sum to at most each limit
  std::vector<double> limits;
  std::vector<std::vector<int>> conflicts;
  bool has_conflicts;
  int n_open = 0;
  int n_forced = 0;
};

void require_set(const Set& set, int n_units);
void require_finite(Span<double> values);
Set complement(const Set& set, int n_units);

}  // namespace fastbalance::design
