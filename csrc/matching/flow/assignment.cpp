#include "matching/flow/assignment.hpp"

#include <cmath>
#include <numeric>

#include "matching/flow/auction.hpp"
#include "matching/flow/path_search.hpp"
#include "matching/flow/price_lift.hpp"

namespace fastbalance {
namespace {

constexpr double kFirstEpsilon = 0.03;  // of a usual distance
constexpr std::size_t kFirstBidsAUnit = 10;
constexpr double kScaling = 8;
constexpr std::size_t kRowsPerTask = 2048;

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
  const std::vector<std::int32_t> rows = shuffled_rows(flow.rows.size());
  for (std::size_t placed = 0; placed < rows.size(); ++placed) {
    if (placed % 64 == 0) {
      monitor.report_fraction(static_cast<double>(placed) / rows.size());
      if (monitor.should_stop()) return false;
    }
    search.look_ahead(rows, placed);
    const std::int32_t row = rows[placed];
    while (flow.rows[row].excess > 0) {
      if (!search.augment_from_row(row)) return false;
    }
  }
  return true;
}

// What these rows' pairs cost above their best choices, and the pairs themselves.
Assignment of_rows(const FlowState& flow, const Candidates& candidates, std::size_t first,
                   std::size_t end) {
  Assignment part;
  const Prices prices = flow.prices();
  for (std::size_t row = first; row < end; ++row) {
    const double least = candidates.least_value(row);
    for (auto at = flow.rows[row].first_link; at >= 0; at = flow.links[at].next_of_row) {
      const FlowState::Link& link = flow.links[at];
      const double distance = candidates.distance(row, link.control);
      part.slack += link.amount * (distance + prices[link.control] - least);
      if (link.control >= flow.n_real_controls) continue;
      part.rows.push_back(row);
      part.controls.push_back(link.control);
      part.amounts.push_back(link.amount);
    }
  }
  return part;
}

// Works the prices out afresh from the lists, and sums what complementary slackness misses by.
Assignment certified(const FlowState& flow, const Candidates& candidates, ThreadPool& pool) {
  Assignment answer;
  const std::size_t n_rows = flow.rows.size();
  std::vector<Assignment> parts((n_rows + kRowsPerTask - 1) / kRowsPerTask);
  const bool finished = pool.for_each(parts.size(), [&](std::size_t task, int) {
    const std::size_t first = task * kRowsPerTask;
    parts[task] = of_rows(flow, candidates, first, std::min(first + kRowsPerTask, n_rows));
  });
  if (!finished) return answer;
  answer.status = AssignmentStatus::kOptimal;
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  for (const Assignment& part : parts) {
    append(answer.rows, part.rows);
    append(answer.controls, part.controls);
    append(answer.amounts, part.amounts);
    answer.slack += part.slack;
  }
  const Prices prices = flow.prices();
  for (std::size_t j = 0; j < flow.controls.size(); ++j) {
    const FlowState::Control& control = flow.controls[j];
    answer.slack +=
        (control.capacity - control.sent) * (prices[j] - flow.hub_prices[flow.hub_of[j]]);
    if (j < static_cast<std::size_t>(flow.n_real_controls))
      answer.control_prices.push_back(prices[j]);
  }
  for (std::size_t k = 0; k < flow.arcs.size(); ++k) {
    answer.slack += flow.arcs[k].residual * std::max(-flow.reduced_cost(k), 0.0);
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
  for (const FlowState::Arc& arc : flow.arcs) largest = std::max(largest, arc.cost);
  return largest;
}

// ε grows until a phase ends in few bids, then shrinks until the prices prove the flow optimal.
Assignment finish_by_auction(FlowState& flow, Candidates& candidates, const PairIndex& index,
                             std::int64_t supply, double tolerance, ThreadPool& pool,
                             Monitor& monitor) {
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
      Assignment answer = certified(flow, candidates, pool);
      if (answer.slack <= 10 * aim * supply || epsilon <= finest()) return answer;
    }
    epsilon = std::max(epsilon / kScaling, finest() / 2);
    monitor.report_fraction(std::min(std::log(epsilon / first) / std::log(tolerance), 1.0));
    if (!auction.run_phase(epsilon, SIZE_MAX)) return unsolved(monitor);
  }
}

}  // namespace

Assignment solve_assignment(const HubNetwork& network, PairIndex& index, AssignmentEffort effort,
                            Monitor& monitor) {
  network.check(index.n_rows(), index.n_controls());
  require(effort.tolerance > 0 && effort.tolerance < 1, "the tolerance is out of range");
  ThreadPool pool(monitor);
  FlowState flow(network);
  Candidates candidates(index, flow, pool);
  candidates.rescan(index.row_order());
  if (monitor.stopped()) return unsolved(monitor);

  PathSearch search(flow, candidates, monitor, std::max<std::int64_t>(effort.path_work, -1));
  if (place_rows(flow, search, monitor)) {
    PriceLift lift(flow, candidates, usual_distance(flow, index));
    const bool is_balanced = flow.balance_hubs(monitor, [&](std::int32_t hub) {
      if (!search.augment_from_hub(hub)) return false;
      lift.lift_after_search(search.settled_controls());
      return true;
    });
    if (is_balanced) return certified(flow, candidates, pool);
  }
  if (!search.is_out_of_work()) return unsolved(monitor);
  return finish_by_auction(flow, candidates, index, network.supply(), effort.tolerance, pool,
                           monitor);
}

}  // namespace fastbalance
