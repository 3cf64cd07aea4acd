#include "design/scoring.hpp"

#include <algorithm>

#include "design/simplex_qp.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::design {

namespace {

constexpr std::size_t kSetsPerTask = 64;

std::size_t count_rows(const Panel& panel, std::size_t size) {
  return panel.estimator == Estimator::kPerUnit ? size : 1;
}

double solve_row(const Panel& panel, SimplexQp& qp, const Set& set, std::size_t row) {
  if (panel.estimator == Estimator::kPerUnit) return qp.one_unit(set, set[row], kInfinity);
  return panel.estimator == Estimator::kOneWay ? qp.one_way(set, kInfinity)
                                               : qp.two_way(set, kInfinity);
}

template <class Task>
void for_each_with_qp(const Panel& panel, std::size_t count, Monitor& monitor, Task task) {
  ThreadPool(monitor).for_each(count, [&](std::size_t index, int) {
    Effort effort(monitor);
    SimplexQp qp(panel, effort);
    try {
      task(index, qp);
    } catch (const Stopped&) {
      // The caller sees that the monitor has stopped.
    }
  });
}

}  // namespace

Fit fit_weights(const Panel& panel, const Set& set, Monitor& monitor) {
  require_set(set, panel.n);
  const std::size_t rows = count_rows(panel, set.size());
  Fit fit{std::vector<double>(rows * panel.n), std::vector<double>(rows)};
  for_each_with_qp(panel, rows, monitor, [&](std::size_t row, SimplexQp& qp) {
    fit.values[row] = solve_row(panel, qp, set, row);
    std::copy(qp.contrast().begin(), qp.contrast().end(), &fit.weights[row * panel.n]);
  });
  return fit;
}

std::vector<double> score_sets(const Panel& panel, Span<std::int64_t> units, std::size_t size,
                               Monitor& monitor) {
  require(size >= 1 && size < std::size_t(panel.n), "a set's size is out of range");
  const std::size_t count = units.size() / size, rows = count_rows(panel, size);
  std::vector<double> scores(count, std::numeric_limits<double>::quiet_NaN());
  const auto score_some = [&](std::size_t task, SimplexQp& qp) {
    Set set(size);
    for (std::size_t at = task * kSetsPerTask; at < std::min(count, (task + 1) * kSetsPerTask);
         ++at) {
      for (std::size_t k = 0; k < size; ++k) {
        set[k] = static_cast<int>(std::clamp<std::int64_t>(units[at * size + k], -1, panel.n));
      }
      std::sort(set.begin(), set.end());
      if (set.front() < 0 || set.back() == panel.n) continue;
      if (std::adjacent_find(set.begin(), set.end()) != set.end()) continue;
      double total = 0;
      for (std::size_t row = 0; row < rows; ++row) total += solve_row(panel, qp, set, row);
      scores[at] = total / static_cast<double>(rows);
    }
  };
  for_each_with_qp(panel, (count + kSetsPerTask - 1) / kSetsPerTask, monitor, score_some);
  return scores;
}

}  // namespace fastbalance::design
