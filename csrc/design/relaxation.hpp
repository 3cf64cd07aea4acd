#pragma once

#include <vector>

#include "design/problem.hpp"
#include "design/simplex_qp.hpp"
#include "support/monitor.hpp"

namespace fastbalance::design {

// Per-unit: row i bounds unit i's cost from below in any set S that holds it, by Σ row[k] over k
// in S. The entries are the Lagrangian prices of losing each control. Rows that the monitor leaves
// no time for, and all rows unless `exact`, come from the closed form.
std::vector<double> unit_cost_rows(const Panel& panel, const Rules& rules, bool exact,
                                   Monitor& monitor);

// One such row, from the solve of `unit` against the units outside `set`, where it is tight.
void write_cost_row(const Panel& panel, const SimplexQp& solved, double cost, const Set& set,
                    int unit, double* row);

// A sum of pair terms, q(S) = Σ Q[j][k] over j and k in S, that bounds the objective from below:
// by −1/q for two-way and one-way, where Q = −M, and by q/K for per-unit.
class Relaxation {
 public:
  Relaxation(const Panel& panel, const Rules& rules, Span<double> cost_rows, Monitor& monitor);

  const double* pair_terms(int unit) const { return pairs_.data() + std::size_t(unit) * n_; }
  const double* cost_row(int unit) const { return rows_.data() + std::size_t(unit) * n_; }
  // Each unit's own term, plus the least that `partners` other open units can add to its row.
  const double* best_case(int partners) const { return best_.data() + std::size_t(partners) * n_; }

  double sum(const Set& set) const;
  double objective_at(double q, int size) const;
  double q_at(double objective, int size) const;

 private:
  int n_;
  bool per_unit_;
  Span<double> rows_;
  std::vector<double> pairs_, best_;
};

}  // namespace fastbalance::design
