#include "matching/line/line_flow.hpp"

#include <cmath>

#include "matching/line/line_search.hpp"
#include "matching/line/line_start.hpp"

namespace fastbalance::line {
namespace {

// Of 127, which leaves room for prices that are sums of very many distances.
constexpr int kPositionBits = 86;
// With fewer, the joined points lie far apart and their prices mislead.
constexpr std::size_t kFewestPointsAHub = 128;

void check(const HubNetwork& network, const Line& line) {
  const std::size_t n_rows = network.row_supplies.size(), count = line.units.size();
  const std::size_t n_units = n_rows + network.control_capacities.size();
  network.check(n_rows, n_units - n_rows);
  require(n_units < (1u << 29), "too many units");
  require(line.positions.size() == count && line.strata.size() == count,
          "the line's arrays differ in length");
  require_indices(line.units, n_units, "a unit is out of range");
  std::vector<std::uint8_t> is_listed(n_units);
  for (std::size_t at = 0; at < count; ++at) {
    require(std::abs(line.positions[at]) < 1e140, "a position is missing or too large");
    require(at == 0 || line.strata[at] != line.strata[at - 1] ||
                line.positions[at] >= line.positions[at - 1],
            "the positions are out of order");
    require(!is_listed[line.units[at]]++, "a unit is on the line twice");
  }
  require(std::count(is_listed.begin(), is_listed.begin() + n_rows, 0) == 0,
          "a row is not on the line");
}

// The power of 2 that is one step.
int step_exponent(const HubNetwork& network, const Line& line) {
  double largest = 0;
  for (const Span<double> values : {line.positions, network.arc_costs, network.hub_prices}) {
    for (const double value : values) largest = std::max(largest, std::abs(value));
  }
  return largest > 0 ? std::ilogb(largest) + 1 - kPositionBits : 0;
}

LineState laid_out(const HubNetwork& network, const Line& line, int exponent) {
  const auto in_steps = [&](double value) {
    return static_cast<Price>(std::floor(std::ldexp(value, -exponent)));
  };
  LineState state({network, in_steps});
  const std::int32_t n_rows = network.row_supplies.size();
  for (std::size_t at = 0; at < line.units.size(); ++at) {
    const std::int32_t unit = line.units[at];
    const bool is_row = unit < n_rows;
    LineState::Outlet outlet{};
    if (!is_row) {
      outlet.hub = network.control_hubs[unit - n_rows];
      outlet.room = network.control_capacities[unit - n_rows];
    } else if (!network.row_exits.empty() && network.row_exits[unit] >= 0) {
      outlet.hub = network.row_exits[unit];
      outlet.room = network.row_supplies[unit];
    }
    state.append(in_steps(line.positions[at]), is_row ? network.row_supplies[unit] : 0, outlet,
                 at + 1 == line.units.size() || line.strata[at + 1] != line.strata[at]);
  }
  return state;
}

// One search can cross the whole line, so a coarser line first settles most of the balance.
bool balance(LineState& line, Monitor& monitor) {
  if (line.positions.size() > kFewestPointsAHub * line.hub_prices.size()) {
    LineState coarse = coarsened(line);
    if (coarse.size() < 0.9 * line.size()) {
      if (!balance(coarse, monitor)) return false;
      adopt_hubs(line, coarse);
    }
  }
  place_supply(line);
  LineSearch search(line);
  return line.balance_hubs(monitor, [&](std::int32_t hub) { return search.augment_from(hub); });
}

// Complementary slackness, checked afresh and exactly.
bool is_optimal(const LineState& line) {
  bool holds = true;
  std::int64_t passing = 0;
  for (std::int32_t point = 0; point < line.size(); ++point) {
    const LineState::Outlet& outlet = line.outlets[point];
    const Price reduced = line.hub_prices[outlet.hub] - line.prices[point];
    holds &= (outlet.room == 0 || reduced >= 0) && (outlet.sent == 0 || reduced <= 0);
    passing += line.supplies[point] - outlet.sent;
    if (line.ends_stratum[point]) {
      holds &= passing == 0;
      continue;
    }
    const Price fall = line.prices[point] - line.prices[point + 1], gap = line.gap_after(point);
    holds &= passing > 0 ? fall == gap : passing < 0 ? fall == -gap : -gap <= fall && fall <= gap;
  }
  for (std::size_t arc = 0; arc < line.arcs.size(); ++arc) {
    holds &= line.arcs[arc].residual == 0 || line.reduced_cost(arc) >= 0;
  }
  return holds;
}

}  // namespace

std::optional<LineFlow> solve(const HubNetwork& network, const Line& line, Monitor& monitor) {
  check(network, line);
  const int exponent = step_exponent(network, line);
  LineState state = laid_out(network, line, exponent);
  if (!balance(state, monitor)) {
    require(monitor.stopped(), "the network is infeasible");
    return std::nullopt;
  }
  if (!is_optimal(state)) throw std::logic_error("the prices on the line prove no optimum");

  const auto in_distance = [&](Price price) {
    return std::ldexp(static_cast<double>(price), exponent);
  };
  LineFlow flow;
  for (const Price price : state.prices) flow.prices.push_back(in_distance(price));
  for (const Price price : state.hub_prices) flow.hub_prices.push_back(in_distance(price));
  for (std::int32_t point = 0; point < state.size(); ++point) {
    flow.paired.push_back(std::abs(state.supplies[point] - state.outlets[point].sent));
  }
  // Each pair, in this flow or a better one, is off by under a step; so is each unit on an arc.
  double steps = 2.0 * network.supply();
  for (std::size_t arc = 1; arc < state.arcs.size(); arc += 2) steps += state.arcs[arc].residual;
  flow.slack = std::ldexp(steps, exponent);
  return flow;
}

}  // namespace fastbalance::line
