#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>

#include "support/monitor.hpp"

namespace fastbalance::cells {

// The monitor for a pass over the rows that even an answer found at the time limit needs. It never
// stops, and has no more threads than the rows are worth.
inline Monitor to_the_end(std::size_t n_rows, int threads) {
  constexpr std::size_t kRowsWorthAThread = 100000, kMostThreads = 8;
  const auto worth_having = static_cast<int>(std::min(n_rows / kRowsWorthAThread, kMostThreads));
  return {std::numeric_limits<double>::infinity(), std::min(threads, worth_having), nullptr};
}

}  // namespace fastbalance::cells
