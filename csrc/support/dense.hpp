#pragma once

#include "support/work_meter.hpp"

// Dense steps on row-major arrays. Each rounds the same way whatever vector unit runs it.
namespace fastbalance {

// y += scale · x
void add_scaled(double* y, double scale, const double* x, int size);

// Whether any entry of y + scale · x is below the limit.
bool any_below(const double* y, double scale, const double* x, int size, double limit);

// For each entry of x, how many are smaller.
void count_smaller(const double* x, int size, int* counts);

// y = Ax, for A of rows × size.
void multiply(double* y, const double* matrix, const double* x, int rows, int size);

// Adds sign · xxᵀ to the upper triangle.
void add_outer(double* matrix, double sign, const double* x, int size);

// The same for several vectors, each with its own sign.
void add_outers(double* matrix, const double* signs, const double* const* xs, int count, int size);

// What to do with a pivot that rounding has used up: raise it to a tiny positive value, or take
// its row for dependent and leave that out of each solve.
enum class SmallPivot { kRaise, kDropRow };

// Cholesky: overwrites the upper triangle with U, where the matrix is UᵀU. Zeros cost almost
// nothing, so put a diagonal block first.
void factorise(double* matrix, int size, SmallPivot rule, WorkMeter& meter);

// Overwrites x with (UᵀU)⁻¹x.
void solve_factorised(const double* factor, double* x, int size);

}  // namespace fastbalance
