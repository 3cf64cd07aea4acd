#include "matching/flow_state.hpp"

namespace fastbalance {

// Starts with no pairs, and fills every other arc that the starting prices make profitable.
FlowState::FlowState(const AssignmentProblem& problem)
    : n_real_controls(problem.control_capacities.size()),
      rows(problem.row_supplies.size()),
      controls(n_real_controls + problem.row_exits.size()),
      own_prices(controls.size(), -kInfinity),
      hub_of(problem.control_hubs.begin(), problem.control_hubs.end()),
      hub_prices(problem.hub_prices.begin(), problem.hub_prices.end()),
      hub_excess(problem.hub_supplies.begin(), problem.hub_supplies.end()),
      arcs_from(hub_prices.size()) {
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row].excess = problem.row_supplies[row];
  for (std::size_t row = 0; row < problem.row_exits.size(); ++row) {
    const std::int32_t exit = problem.row_exits[row];
    hub_of.push_back(std::max(exit, 0));
    controls[n_real_controls + row].capacity = exit < 0 ? 0 : rows[row].excess;
  }
  for (std::int32_t j = 0; j < n_real_controls; ++j) {
    controls[j].capacity = problem.control_capacities[j];
  }
  for (std::size_t k = 0; k < problem.arc_tails.size(); ++k) {
    const std::int32_t tail = problem.arc_tails[k], head = problem.arc_heads[k];
    const std::int64_t capacity = problem.arc_capacities[k];
    arcs.push_back({head, capacity, problem.arc_costs[k]});
    arcs.push_back({tail, 0, -problem.arc_costs[k]});
    arcs_from[tail].push_back(2 * k);
    arcs_from[head].push_back(2 * k + 1);
    if (problem.arc_costs[k] + hub_prices[head] < hub_prices[tail]) {
      push_on_arc(2 * k, capacity);
      hub_excess[tail] -= capacity;
      hub_excess[head] += capacity;
    }
  }
}

void FlowState::push_on_arc(std::int32_t arc, std::int64_t amount) {
  arcs[arc].residual -= amount;
  arcs[arc ^ 1].residual += amount;
}

std::int32_t FlowState::find_link(std::int32_t row, std::int32_t control) const {
  std::int32_t link = controls[control].first_link;
  while (link >= 0 && links[link].row != row) link = links[link].next_of_control;
  return link;
}

std::int32_t FlowState::amount_on(std::int32_t row, std::int32_t control) const {
  const std::int32_t link = find_link(row, control);
  return link < 0 ? 0 : links[link].amount;
}

std::int32_t FlowState::add_flow(std::int32_t row, std::int32_t control, std::int32_t amount) {
  std::int32_t link = find_link(row, control);
  if (link < 0) {
    if (free_links_.empty()) {
      free_links_.push_back(links.size());
      links.emplace_back();
    }
    link = free_links_.back();
    free_links_.pop_back();
    links[link] = {row, control, rows[row].first_link, controls[control].first_link, 0};
    rows[row].first_link = controls[control].first_link = link;
  }
  links[link].amount += amount;
  assert(links[link].amount >= 0);
  if (links[link].amount > 0) return link;

  std::int32_t* slot = &rows[row].first_link;
  while (*slot != link) slot = &links[*slot].next_of_row;
  *slot = links[link].next_of_row;
  slot = &controls[control].first_link;
  while (*slot != link) slot = &links[*slot].next_of_control;
  *slot = links[link].next_of_control;
  free_links_.push_back(link);
  return link;
}

}  // namespace fastbalance
