#include "matching/assignment.hpp"

#include <cmath>
#include <numeric>

#include "matching/auction.hpp"
#include "matching/path_search.hpp"
#include "matching/price_lift.hpp"

namespace fastbalance {
namespace {

constexpr double kFirstEpsilon = 0.03;  // of a usual distance
constexpr std::size_t kFirstBidsAUnit = 10;
constexpr double kScaling = 8;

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
      const double distance = candidates.distance(row, link.control);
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

Assignment unsolved(const Monitor& monitor) {
  Assignment failure;
  failure.status = monitor.stopped() ? AssignmentStatus::kStopped : AssignmentStatus::kInfeasible;
  return failure;
}

// The median distance to the last control on a list.
double usual_reach(const FlowState& flow, const Candidates& candidates) {
  std::vector<double> reaches;
  for (std::size_t row = 0; row < flow.rows.size(); ++row) {
    const std::vector<Candidate>& list = candidates.of(row);
    if (!list.empty() && list.back().distance > 0) reaches.push_back(list.back().distance);
  }
  if (reaches.empty()) return 1;
  std::nth_element(reaches.begin(), reaches.begin() + reaches.size() / 2, reaches.end());
  return reaches[reaches.size() / 2];
}

double largest_price(const FlowState& flow) {
  double largest = 0;
  for (const double price : flow.hub_prices) largest = std::max(largest, std::abs(price));
  for (const double price : flow.own_prices) largest = std::max(largest, price);
  for (const FlowState::HubArc& arc : flow.arcs) largest = std::max(largest, arc.cost);
  return largest;
}

// ε grows until a phase ends in few bids, then shrinks until the prices prove the flow optimal.
Assignment finish_by_auction(FlowState& flow, Candidates& candidates, const PairIndex& index,
                             std::int64_t supply, double tolerance, Monitor& monitor) {
  const double usual = usual_reach(flow, candidates);
  Auction auction(flow, candidates, monitor, usual);
  const auto finest = [&] { return 0x1p-49 * (largest_price(flow) + usual); };
  double epsilon = std::max(usual * kFirstEpsilon, finest());
  while (!auction.run_phase(epsilon, kFirstBidsAUnit * supply + 4 * flow.hub_prices.size())) {
    if (monitor.stopped() || epsilon > 1e290) return unsolved(monitor);
    epsilon *= 4;
  }
  const double first = epsilon;
  while (true) {
    const double mean = usual_distance(flow, index), aim = tolerance * mean;
    if (epsilon <= std::max(aim, finest())) {
      auction.level_prices();
      Assignment answer = certified(flow, candidates, index);
      if (answer.slack <= 10 * aim * supply || epsilon <= finest()) return answer;
    }
    epsilon = std::max(epsilon / kScaling, finest() / 2);
    monitor.report_fraction(std::min(std::log(epsilon / first) / std::log(tolerance), 1.0));
    if (!auction.run_phase(epsilon, SIZE_MAX)) return unsolved(monitor);
  }
}

}  // namespace

void AssignmentProblem::check(const PairIndex& index) const {
  const std::size_t n_rows = index.n_rows(), n_controls = index.n_controls();
  const std::size_t n_hubs = hub_supplies.size(), n_arcs = arc_tails.size();
  require(row_supplies.size() == n_rows && (row_exits.empty() || row_exits.size() == n_rows) &&
              control_capacities.size() == n_controls && control_hubs.size() == n_controls &&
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
  for (const Span<double> values : {arc_costs, hub_prices}) {
    require(all_within(values, -1e295, 1e295), "a cost or price is missing or too large");
  }
  require(tolerance > 0 && tolerance < 1, "the tolerance is out of range");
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
  candidates.rescan(index.row_order());
  if (!monitor.stopped()) {
    PathSearch search(flow, candidates, monitor);
    const std::int64_t supply =
        std::accumulate(problem.row_supplies.begin(), problem.row_supplies.end(), std::int64_t{0});
    search.allow_work(std::max<std::int64_t>(problem.path_work, -1));
    if (place_rows(flow, search, monitor)) {
      PriceLift lift(flow, candidates, usual_distance(flow, index));
      if (balance_hubs(flow, search, lift, monitor)) return certified(flow, candidates, index);
    }
    if (search.is_out_of_work())
      return finish_by_auction(flow, candidates, index, supply, problem.tolerance, monitor);
  }
  return unsolved(monitor);
}

}  // namespace fastbalance
