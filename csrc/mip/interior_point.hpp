#pragma once

#include <vector>

#include "mip/columns.hpp"
#include "support/monitor.hpp"

namespace fastbalance::mip {

// Minimise costs . x with matrix x = targets and 0 <= x <= upper, where upper is above 0.
struct BoxedProgram {
  Columns matrix;
  Span<double> costs;
  Span<double> targets;
  Span<double> upper;
};

// `values` lie near the centre of the optimal face. `duals` gave the best bound that was met.
struct InteriorPoint {
  std::vector<double> values;
  std::vector<double> duals;
  bool converged = false;
};

// Mehrotra's predictor-corrector method on dense normal equations, for many columns and few rows.
// It ends when the cost is within `tolerance` of the bound.
InteriorPoint solve_interior(const BoxedProgram& program, double tolerance, Monitor& monitor);

}  // namespace fastbalance::mip
