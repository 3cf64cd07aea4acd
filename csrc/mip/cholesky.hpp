#pragma once

#include <cstddef>
#include <vector>

#include "support/monitor.hpp"

namespace fastbalance::programs {

// Factors a positive semidefinite matrix in place. Dependent rows are left out of each solve.
// Storage is dense but zeros cost almost nothing, so put a diagonal block first.
class Cholesky {
 public:
  explicit Cholesky(std::size_t size) : size_(size), entries_(size * size) {}

  void clear();

  // Only the entries on and right of the diagonal count.
  double* row(std::size_t index) { return entries_.data() + index * size_; }

  // False if the monitor stopped it.
  bool factor(Monitor& monitor);

  void solve(std::vector<double>& values);

 private:
  void eliminate(std::size_t first_source, std::size_t end_source, std::size_t first_target,
                 std::size_t end_target);

  std::size_t size_;
  std::vector<double> entries_;
};

}  // namespace fastbalance::programs
