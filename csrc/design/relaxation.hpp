#pragma once

#include <vector>

#include "design/problem.hpp"
#include "support/monitor.hpp"

namespace fastbalance::design {

// A row of pair terms. The sign spares a negated copy of the matrix.
struct Terms {
  const double* row;
  double sign;

  double operator[](int unit) const { return sign * row[unit]; }
};

// A sum of pair terms, q(S) = Σ Q[j][k] over j and k in S, that bounds the objective from below:
// by −1/q for two-way and one-way, where Q = −M, and by q/K for per-unit.
class Relaxation {
 public:
  Relaxation(const Panel& panel, const Rules& rules, Span<double> cost_rows, Monitor& monitor);
  Relaxation(const Relaxation&) = delete;  // it may view its own array

  Terms pair_terms(int unit) const { return {pairs_.data() + std::size_t(unit) * n_, sign_}; }
  const double* cost_row(int unit) const { return rows_.data() + std::size_t(unit) * n_; }
  // Each unit's own term, plus the least that `partners` other open units can add to its row.
  const double* best_case(int partners) const { return best_.data() + std::size_t(partners) * n_; }

  double sum(const Set& set) const;
  double objective_at(double q, int size) const;
  double q_at(double objective, int size) const;

 private:
  void find_best_cases(const Rules& rules, Monitor& monitor);

  int n_;
  bool per_unit_;
  double sign_;
  Span<double> rows_, pairs_;
  std::vector<double> symmetric_rows_, best_;
};

}  // namespace fastbalance::design
