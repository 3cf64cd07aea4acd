#include "design/cost_rows.hpp"

#include <algorithm>
#include <cmath>

#include "support/thread_pool.hpp"

namespace fastbalance::design {

namespace {

// Written with no branch, since the sign of a demand cannot be predicted.
double price(bool nonnegative, double demand) {
  const double weight = nonnegative ? (demand + std::abs(demand)) / 2 : demand;
  return weight * weight;
}

// A row from a unit's weights when every other unit is a control. In a set of `size` fewer
// controls share the weight, so the multiplier of the weights' sum is raised to suit.
void write_solo_row(const Panel& panel, const double* demand, double cost, int unit, int size,
                    double* row) {
  const bool nonnegative = panel.nonnegative;
  int in_use = -(price(nonnegative, demand[unit]) > 0);
  for (int k = 0; k < panel.n; ++k) in_use += price(nonnegative, demand[k]) > 0;
  const double raise = double(size - 1) / (panel.n - size) / std::max(in_use, 1);
  cost += 2 * raise;
  for (int k = 0; k < panel.n; ++k) {
    if (k == unit) continue;
    const double before = price(nonnegative, demand[k]);
    row[k] = price(nonnegative, demand[k] + raise);
    cost += before - row[k];
  }
  row[unit] = cost;
}

// With weights of any sign, the row is minus M's, over its diagonal entry.
void write_closed_form_row(const Panel& panel, int unit, int size, double* row) {
  const double* precision = panel.precision_of(unit);
  const double pivot = std::max(precision[unit], 1e-20);
  double cost = 1 / pivot - 1;
  for (int k = 0; k < panel.n; ++k) {
    row[k] = -precision[k] / pivot;
    if (k != unit) cost += row[k] * row[k] - price(panel.nonnegative, row[k]);
  }
  write_solo_row(panel, row, cost, unit, size, row);
}

// Replaces the rows of the units that may be treated by those from their exact weights.
void sharpen_rows(const Panel& panel, const Rules& rules, int size, std::vector<double>& rows,
                  Monitor& monitor) {
  const std::size_t n = panel.n;
  std::vector<int> units;
  for (int unit = 0; unit < panel.n; ++unit) {
    if (rules.standing[unit] != kBarred) units.push_back(unit);
  }
  std::stable_sort(units.begin(), units.end(),
                   [&](int a, int b) { return rows[a * n + a] < rows[b * n + b]; });
  ThreadPool pool(monitor);
  const auto sharpen = [&](std::size_t first, std::size_t end, double cutoff) {
    pool.for_each(end - first, [&](std::size_t at, int) {
      WorkMeter meter(monitor);
      SimplexQp qp(panel, meter);
      const int unit = units[first + at];
      try {
        const double cost = qp.one_unit({unit}, unit, cutoff);
        write_solo_row(panel, qp.demand().data(), cost, unit, size, &rows[unit * n]);
      } catch (const WorkMeter::Stopped&) {
        // The row from the closed form stands.
      }
    });
  };
  const std::size_t most = *std::max_element(rules.sizes.begin(), rules.sizes.end());
  const bool constrained = rules.n_limits() > 0 || rules.has_conflicts;
  const std::size_t leaders = constrained ? units.size() : std::min(2 * most + 64, units.size());
  sharpen(0, leaders, kInfinity);
  if (leaders == units.size()) return;
  // For the others it is enough to show that they cost well more than the best of the leaders.
  std::vector<double> costs;
  for (std::size_t at = 0; at < leaders; ++at) costs.push_back(rows[units[at] * (n + 1)]);
  std::nth_element(costs.begin(), costs.begin() + most + 16, costs.end());
  sharpen(leaders, units.size(), 1.25 * costs[most + 16]);
}

}  // namespace

std::vector<double> unit_cost_rows(const Panel& panel, const Rules& rules, bool exact,
                                   Monitor& monitor) {
  if (panel.estimator != Estimator::kPerUnit || rules.sizes.empty()) return {};
  const std::size_t n = panel.n;
  const int size = *std::min_element(rules.sizes.begin(), rules.sizes.end());
  std::vector<double> rows(n * n);
  for (int unit = 0; unit < panel.n; ++unit) {
    write_closed_form_row(panel, unit, size, &rows[unit * n]);
  }
  if (exact && panel.nonnegative) sharpen_rows(panel, rules, size, rows, monitor);
  return rows;
}

void write_cost_row(const Panel& panel, const SimplexQp& solved, double cost, const Set& set,
                    int unit, double* row) {
  for (int k = 0; k < panel.n; ++k) row[k] = price(panel.nonnegative, solved.demand()[k]);
  row[unit] = 0;
  for (const int member : set) cost -= row[member];
  row[unit] = cost;
}

}  // namespace fastbalance::design
