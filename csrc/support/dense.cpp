#include "support/dense.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "support/cpu.hpp"

namespace fastbalance {

namespace {

constexpr int kRowsInPanel = 16;
constexpr double kDependentBelow = 1e-14;  // of the pivot's value before elimination

inline void axpy(double* __restrict y, double scale, const double* __restrict x, int size) {
  for (int i = 0; i < size; ++i) y[i] += scale * x[i];
}

// Four at once, since a single one spends its time loading and storing y.
inline void axpy4(double* __restrict y, const double* scales, const double* const* xs, int size) {
  const double a = scales[0], b = scales[1], c = scales[2], d = scales[3];
  const double* __restrict p = xs[0], * __restrict q = xs[1];
  const double* __restrict r = xs[2], * __restrict s = xs[3];
  for (int i = 0; i < size; ++i) y[i] += (a * p[i] + b * q[i]) + (c * r[i] + d * s[i]);
}

inline double dot(const double* x, const double* y, int size) {
  double lanes[4] = {};
  int i = 0;
  for (; i + 4 <= size; i += 4) {
    for (int lane = 0; lane < 4; ++lane) lanes[lane] += x[i + lane] * y[i + lane];
  }
  for (; i < size; ++i) lanes[0] += x[i] * y[i];
  return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

// Takes four finished rows of the factor, from `above` on, out of a later row.
inline void eliminate4(double* matrix, int size, int above, int row) {
  double scales[4];
  const double* sources[4];
  for (int k = 0; k < 4; ++k) {
    sources[k] = matrix + std::size_t(above + k) * size + row;
    scales[k] = -sources[k][0];
  }
  if (scales[0] == 0 && scales[1] == 0 && scales[2] == 0 && scales[3] == 0) return;
  axpy4(matrix + std::size_t(row) * size + row, scales, sources, size - row);
}

inline double root_of_pivot(double pivot, double before, SmallPivot rule) {
  if (rule == SmallPivot::kRaise) {
    return std::sqrt(std::max(pivot, std::max(std::abs(before) * 1e-16, 1e-100)));
  }
  // Dividing by infinity clears the row, here and in each solve.
  return pivot > kDependentBelow * before ? std::sqrt(pivot) : HUGE_VAL;
}

}  // namespace

void add_scaled(double* y, double scale, const double* x, int size) {
  vectorised([=] { axpy(y, scale, x, size); });
}

bool any_below(const double* y, double scale, const double* x, int size, double limit) {
  std::int64_t below = 0;
  vectorised([=, &below] {
    std::int64_t count = 0;
    for (int i = 0; i < size; ++i) count += y[i] + scale * x[i] < limit;
    below = count;
  });
  return below > 0;
}

void count_smaller(const double* x, int size, int* counts) {
  vectorised([=] {
    for (int at = 0; at < size; ++at) {
      std::int64_t count = 0;
      for (int i = 0; i < size; ++i) count += x[i] < x[at];
      counts[at] = static_cast<int>(count);
    }
  });
}

void multiply(double* y, const double* matrix, const double* x, int rows, int size) {
  vectorised([=] {
    for (int row = 0; row < rows; ++row) y[row] = dot(matrix + std::size_t(row) * size, x, size);
  });
}

void add_outer(double* matrix, double sign, const double* x, int size) {
  vectorised([=] {
    for (int row = 0; row < size; ++row) {
      axpy(matrix + std::size_t(row) * size + row, sign * x[row], x + row, size - row);
    }
  });
}

void add_outers(double* matrix, const double* signs, const double* const* xs, int count, int size) {
  int first = 0;
  for (; first + 4 <= count; first += 4) {
    vectorised([=] {
      for (int row = 0; row < size; ++row) {
        // Starting left of the diagonal leaves whole vectors. The lower triangle is never read.
        const int from = std::max(size - (size - row + 3) / 4 * 4, 0);
        double scales[4];
        const double* tails[4];
        for (int k = 0; k < 4; ++k) {
          scales[k] = signs[first + k] * xs[first + k][row];
          tails[k] = xs[first + k] + from;
        }
        axpy4(matrix + std::size_t(row) * size + from, scales, tails, size - from);
      }
    });
  }
  for (; first < count; ++first) add_outer(matrix, signs[first], xs[first], size);
}

// Goes by panels of rows, so that each finished row is fetched once for a whole panel.
void factorise(double* matrix, int size, SmallPivot rule, WorkMeter& meter) {
  for (int first = 0; first < size; first += kRowsInPanel) {
    const int end = std::min(first + kRowsInPanel, size);
    double before[kRowsInPanel];
    for (int row = first; row < end; ++row) {
      meter.spend(20 + std::int64_t{row} * (size - row + 12) / 3);
      before[row - first] = matrix[std::size_t(row) * size + row];
    }
    vectorised([=, &before] {
      for (int above = 0; above < first; above += 4) {
        for (int row = first; row < end; ++row) eliminate4(matrix, size, above, row);
      }
      for (int row = first; row < end; ++row) {
        double* const target = matrix + std::size_t(row) * size;
        int above = first;
        for (; above + 4 <= row; above += 4) eliminate4(matrix, size, above, row);
        for (; above < row; ++above) {
          const double* source = matrix + std::size_t(above) * size + row;
          if (source[0] != 0) axpy(target + row, -source[0], source, size - row);
        }
        target[row] = root_of_pivot(target[row], before[row - first], rule);
        const double inverse = 1 / target[row];
        for (int column = row + 1; column < size; ++column) target[column] *= inverse;
      }
    });
  }
}

void solve_factorised(const double* factor, double* x, int size) {
  vectorised([=] {
    for (int row = 0; row < size; ++row) {
      const double* diagonal = factor + std::size_t(row) * size + row;
      x[row] /= *diagonal;
      axpy(x + row + 1, -x[row], diagonal + 1, size - row - 1);
    }
    for (int row = size - 1; row >= 0; --row) {
      const double* diagonal = factor + std::size_t(row) * size + row;
      x[row] = (x[row] - dot(diagonal + 1, x + row + 1, size - row - 1)) / *diagonal;
    }
  });
}

}  // namespace fastbalance
