#include "mip/cholesky.hpp"

#include <algorithm>
#include <cmath>

namespace fastbalance::programs {

namespace {
constexpr std::size_t kRowsInPanel = 16;
constexpr double kDependentBelow = 1e-14;  // of the pivot's value before elimination
}  // namespace

void Cholesky::clear() {
  for (std::size_t i = 0; i < size_; ++i) std::fill(row(i) + i, row(i) + size_, 0.0);
}

// Takes four finished rows at a time, so that each target is read and written less often.
void Cholesky::eliminate(std::size_t first_source, std::size_t end_source, std::size_t first_target,
                         std::size_t end_target) {
  for (std::size_t source = first_source; source < end_source; source += 4) {
    const double* from[4];
    for (std::size_t k = 0; k < 4; ++k) from[k] = row(std::min(source + k, end_source - 1));
    for (std::size_t target = first_target; target < end_target; ++target) {
      double by[4];
      for (std::size_t k = 0; k < 4; ++k) by[k] = source + k < end_source ? from[k][target] : 0;
      if (by[0] == 0 && by[1] == 0 && by[2] == 0 && by[3] == 0) continue;
      double* __restrict to = row(target);
      for (std::size_t j = target; j < size_; ++j) {
        to[j] -=
            (by[0] * from[0][j] + by[1] * from[1][j]) + (by[2] * from[2][j] + by[3] * from[3][j]);
      }
    }
  }
}

// The diagonal ends up holding each pivot's inverse, or 0 for a dependent row.
bool Cholesky::factor(Monitor& monitor) {
  for (std::size_t first = 0; first < size_; first += kRowsInPanel) {
    if (monitor.should_stop()) return false;
    const std::size_t end = std::min(first + kRowsInPanel, size_);
    double before[kRowsInPanel];
    for (std::size_t i = first; i < end; ++i) before[i - first] = row(i)[i];
    eliminate(0, first, first, end);
    for (std::size_t i = first; i < end; ++i) {
      eliminate(first, i, i, i + 1);
      double* own = row(i);
      own[i] = own[i] > kDependentBelow * before[i - first] ? 1 / std::sqrt(own[i]) : 0;
      for (std::size_t j = i + 1; j < size_; ++j) own[j] *= own[i];
    }
  }
  return true;
}

void Cholesky::solve(std::vector<double>& values) {
  for (std::size_t i = 0; i < size_; ++i) {
    const double* own = row(i);
    const double value = values[i] *= own[i];
    for (std::size_t j = i + 1; j < size_; ++j) values[j] -= value * own[j];
  }
  for (std::size_t i = size_; i-- > 0;) {
    const double* own = row(i);
    double value = values[i];
    for (std::size_t j = i + 1; j < size_; ++j) value -= own[j] * values[j];
    values[i] = value * own[i];
  }
}

}  // namespace fastbalance::programs
