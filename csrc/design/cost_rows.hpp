#pragma once

#include <vector>

#include "design/problem.hpp"
#include "design/simplex_qp.hpp"
#include "support/monitor.hpp"

// Per-unit: row i bounds unit i's cost from below in any set S that holds it, by Σ row[k] over k
// in S. The entries are the Lagrangian prices of losing each control.
namespace fastbalance::design {

// Rows that the monitor leaves no time for, and all rows unless `exact`, come from the closed form.
std::vector<double> unit_cost_rows(const Panel& panel, const Rules& rules, bool exact,
                                   Monitor& monitor);

// One row, from the solve of `unit` against the units outside `set`, where it is tight.
void write_cost_row(const Panel& panel, const SimplexQp& solved, double cost, const Set& set,
                    int unit, double* row);

}  // namespace fastbalance::design
