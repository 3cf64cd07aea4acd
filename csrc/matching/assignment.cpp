#include "matching/assignment.hpp"

#include <cmath>
#include <numeric>

#include "matching/path_search.hpp"
#include "matching/price_lift.hpp"

namespace fastbalance {
namespace {

template <class T>
bool all_within(Span<T> values, T low, T high) {
  return std::all_of(values.begin(), values.end(), [&](T x) { return x >= low && x <= high; });
}

// Files are often sorted, and taking rows in such an order makes the searches long.
std::vector<std::int32_t> shuffled_rows(std::int32_t count) {
  std::vector<std::int32_t> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  for (std::int32_t at = count - 1; at > 0; --at)
    std::swap(rows[at], rows[scramble(at) % (at + 1)]);
  return rows;
}

double usual_distance(const FlowState& flow, const PairIndex& index) {
  double total = 0, count = 0;
  for (const FlowState::Link& link : flow.links) {
    if (link.amount == 0 || link.control >= flow.n_real_controls) continue;
    total += index.distance(link.row, link.control);
    ++count;
  }
  return count > 0 ? total / count : 0;
}

bool place_rows(FlowState& flow, PathSearch& search, Monitor& monitor) {
  std::size_t placed = 0;
  for (const std::int32_t row : shuffled_rows(flow.rows.size())) {
    if (placed++ % 64 == 0) {
      monitor.report_fraction(static_cast<double>(placed) / flow.rows.size());
      if (monitor.should_stop()) return false;
    }
    while (flow.rows[row].excess > 0) {
      if (!search.augment_from_row(row)) return false;
    }
  }
  return true;
}

bool balance_hubs(FlowState& flow, PathSearch& search, PriceLift& lift, Monitor& monitor) {
  std::vector<std::int32_t> sources;
  for (std::size_t hub = 0; hub < flow.hub_excess.size(); ++hub) {
    if (flow.hub_excess[hub] > 0) sources.push_back(hub);
  }
  const auto total_excess = [&] {
    double total = 0;
    for (const std::int32_t hub : sources) total += flow.hub_excess[hub];
    return total;
  };
  const double at_start = total_excess();
  // Taking the hubs in turn lets their prices rise together.
  while (!sources.empty()) {
    monitor.report_fraction(1 - total_excess() / at_start);
    for (const std::int32_t hub : sources) {
      if (monitor.should_stop() || !search.augment_from_hub(hub)) return false;
      lift.lift(search.settled_controls());
    }
    const auto is_balanced = [&](std::int32_t hub) { return flow.hub_excess[hub] == 0; };
    sources.erase(std::remove_if(sources.begin(), sources.end(), is_balanced), sources.end());
  }
  return true;
}

// Works the prices out afresh from the lists, and sums what complementary slackness misses by.
Assignment certified(const FlowState& flow, const Candidates& candidates, const PairIndex& index) {
  Assignment answer;
  answer.status = AssignmentStatus::kOptimal;
  const Prices prices = flow.prices();
  for (std::int32_t row = 0; row < index.n_rows(); ++row) {
    const double least = candidates.least_value(row);
    answer.row_prices.push_back(least);
    for (auto at = flow.rows[row].first_link; at >= 0; at = flow.links[at].next_of_row) {
      const FlowState::Link& link = flow.links[at];
      const bool is_pair = link.control < flow.n_real_controls;
      const double distance = is_pair ? index.distance(row, link.control) : 0;
      answer.slack += link.amount * (distance + prices[link.control] - least);
      if (!is_pair) continue;
      answer.rows.push_back(row);
      answer.controls.push_back(link.control);
      answer.amounts.push_back(link.amount);
    }
  }
  for (std::size_t j = 0; j < flow.controls.size(); ++j) {
    const FlowState::Control& control = flow.controls[j];
    answer.slack +=
        (control.capacity - control.sent) * (prices[j] - flow.hub_prices[flow.hub_of[j]]);
    if (j < static_cast<std::size_t>(flow.n_real_controls))
      answer.control_prices.push_back(prices[j]);
  }
  for (std::size_t k = 0; k < flow.arcs.size(); ++k) {
    const FlowState::HubArc& arc = flow.arcs[k];
    const double reduced =
        arc.cost + flow.hub_prices[arc.head] - flow.hub_prices[flow.arcs[k ^ 1].head];
    answer.slack += arc.residual * std::max(-reduced, 0.0);
  }
  answer.hub_prices = flow.hub_prices;
  return answer;
}

}  // namespace

void AssignmentProblem::check(const PairIndex& index) const {
  const std::size_t n_rows = index.n_rows(), n_controls = index.n_controls();
  const std::size_t n_hubs = hub_supplies.size(), n_arcs = arc_tails.size();
  require(row_supplies.size() == n_rows && (row_exits.empty() || row_exits.size() == n_rows) &&
              control_capacities.size() == n_controls && control_hubs.size() == n_controls &&
              (control_prices.empty() || control_prices.size() == n_controls) &&
              hub_prices.size() == n_hubs && arc_heads.size() == n_arcs &&
              arc_capacities.size() == n_arcs && arc_costs.size() == n_arcs,
          "the problem's arrays do not match the units");
  require(n_hubs > 0 && n_hubs < (1u << 29) && n_arcs < (1u << 29), "too few or too many hubs");
  for (const Span<std::int32_t> hubs : {control_hubs, arc_tails, arc_heads}) {
    require_indices(hubs, n_hubs, "a hub is out of range");
  }
  require(all_within<std::int32_t>(row_exits, -1, n_hubs - 1), "a hub is out of range");
  constexpr std::int64_t kMost = (1 << 30) - 1;
  require(all_within<std::int64_t>(row_supplies, 1, kMost) &&
              all_within<std::int64_t>(control_capacities, 1, kMost) &&
              all_within<std::int64_t>(arc_capacities, 0, kMost) &&
              all_within<std::int64_t>(hub_supplies, -kMost, kMost),
          "a supply or capacity is out of range");
  for (const Span<double> values : {arc_costs, hub_prices, control_prices}) {
    require(all_within(values, -1e295, 1e295), "a cost or price is missing or too large");
  }
  const auto sum = [](Span<std::int64_t> values) {
    return std::accumulate(values.begin(), values.end(), std::int64_t{0});
  };
  require(sum(row_supplies) + sum(hub_supplies) == 0, "supply and demand differ");
}

Assignment solve_assignment(const AssignmentProblem& problem, PairIndex& index, Monitor& monitor) {
  problem.check(index);
  ThreadPool pool(monitor);
  FlowState flow(problem);
  Candidates candidates(index, flow, pool);
  PathSearch search(flow, candidates, monitor);
  candidates.rescan(index.row_order());
  if (!monitor.stopped() && place_rows(flow, search, monitor)) {
    PriceLift lift(flow, candidates, usual_distance(flow, index));
    if (balance_hubs(flow, search, lift, monitor)) return certified(flow, candidates, index);
  }
  Assignment failure;
  failure.status = monitor.stopped() ? AssignmentStatus::kStopped : AssignmentStatus::kInfeasible;
  return failure;
}

}  // namespace fastbalance
