#include "matching/flow/flow_state.hpp"

namespace fastbalance {

FlowState::FlowState(const HubNetwork& network)
    : HubFlow(network, [](double price) { return price; }),
      n_real_controls(network.control_capacities.size()),
      rows(network.row_supplies.size()),
      controls(n_real_controls + network.row_exits.size()),
      own_prices(controls.size(), -kInfinity),
      hub_of(network.control_hubs.begin(), network.control_hubs.end()) {
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row].excess = network.row_supplies[row];
  for (std::size_t row = 0; row < network.row_exits.size(); ++row) {
    const std::int32_t exit = network.row_exits[row];
    hub_of.push_back(std::max(exit, 0));
    controls[n_real_controls + row].capacity = exit < 0 ? 0 : rows[row].excess;
  }
  for (std::int32_t j = 0; j < n_real_controls; ++j) {
    controls[j].capacity = network.control_capacities[j];
  }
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
