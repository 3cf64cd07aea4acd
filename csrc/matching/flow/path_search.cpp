#include "matching/flow/path_search.hpp"

namespace fastbalance {
namespace {

constexpr std::int64_t kWorkInAScan = 1000;

}  // namespace

PathSearch::PathSearch(FlowState& flow, Candidates& candidates, Monitor& monitor,
                       std::int64_t most_work)
    : flow_(flow),
      candidates_(candidates),
      monitor_(monitor),
      first_control_(flow.rows.size()),
      first_hub_(flow.rows.size() + flow.controls.size()),
      labels_(first_hub_ + flow.hub_prices.size()),
      parent_arcs_(flow.hub_prices.size()),
      rescanned_in_(flow.rows.size()),
      members_(flow.hub_prices.size(), flow.controls.size()),
      work_left_(most_work) {}

bool PathSearch::augment_from_row(std::int32_t row) {
  hubs_absorb_ = true;
  // A row with no flow yet may take any price that keeps its arcs from being negative.
  if (flow_.rows[row].first_link < 0) flow_.rows[row].price = candidates_.least_value(row);
  return flow_.rows[row].price < kInfinity && augment_from(row);
}

bool PathSearch::augment_from_hub(std::int32_t hub) {
  if (hubs_absorb_) {
    for (std::size_t control = 0; control < flow_.controls.size(); ++control)
      file_under_hub(control);
  }
  hubs_absorb_ = false;
  return augment_from(first_hub_ + hub);
}

void PathSearch::look_ahead(const std::vector<std::int32_t>& rows, std::size_t place) const {
  if (place + 6 >= rows.size()) return;
  candidates_.prefetch_address(rows[place + 6]);
  __builtin_prefetch(&flow_.rows[rows[place + 6]]);
  __builtin_prefetch(&labels_[rows[place + 6]]);
  candidates_.prefetch_entries(rows[place + 4]);
  for (const Candidate& candidate : candidates_.of(rows[place + 2])) {
    __builtin_prefetch(&flow_.own_prices[candidate.control]);
    __builtin_prefetch(&flow_.controls[candidate.control]);
    __builtin_prefetch(&labels_[first_control_ + candidate.control]);
  }
}

bool PathSearch::augment_from(Node source) {
  if (!find_path(source)) return false;
  raise_prices();
  push_flow(source, bottleneck(source));
  for (const std::int32_t control : taken_from_hubs_) file_under_hub(control);
  return true;
}

bool PathSearch::find_path(Node source) {
  if (stamp_ >= UINT32_MAX - 4) {
    for (Label& label : labels_) label.stamp = 0;
    stamp_ = 0;
  }
  stamp_ += 2;
  for (auto* nodes : {&settled_rows_, &settled_controls_, &settled_hubs_, &taken_from_hubs_}) {
    nodes->clear();
  }
  events_.clear();
  now_ = 0;
  shortest_ = kInfinity;
  target_ = -1;
  if (is_row(source)) {
    settle_row(source, 0, -1);
  } else {
    reach_hub(source - first_hub_, 0, -1);
  }

  while (!events_.empty() && events_.front().distance < shortest_) {
    if (work_left_ < 0 || (++steps_ % 256 == 0 && monitor_.should_stop())) return false;
    std::pop_heap(events_.begin(), events_.end());
    const Event event = events_.back();
    events_.pop_back();
    now_ = event.distance;
    if (event.step == Step::kRescan) {
      rescan_row(event.node);
    } else if (event.step == Step::kNextOfHub) {
      take_next_of_hub(event.node - first_hub_);
    } else if (!is_settled(event.node)) {
      ++labels_[event.node].stamp;
      is_hub(event.node) ? settle_hub(event.node - first_hub_)
                         : settle_control(event.node - first_control_);
    }
  }
  return target_ >= 0 && !monitor_.stopped();
}

// Rounding can make a reduced cost slightly negative; the search never goes back for it.
void PathSearch::queue(double distance, Node node, Step step) {
  if (distance >= shortest_) return;
  events_.push_back({std::max(distance, now_), node, step});
  std::push_heap(events_.begin(), events_.end());
}

bool PathSearch::improve(Node node, double distance, Node parent) {
  Label& label = labels_[node];
  if (label.stamp >= stamp_ && label.distance <= distance) return false;
  label = {distance, parent, stamp_};
  return true;
}

void PathSearch::reach_control(std::int32_t control, double distance, Node parent) {
  const Node node = first_control_ + control;
  if (distance >= shortest_ || !improve(node, distance, parent)) return;
  const FlowState::Control& state = flow_.controls[control];
  if (state.sent < state.capacity) reach_hub(flow_.hub_of[control], distance, node);
  if (state.sent > 0) queue(distance, node, Step::kSettle);
}

bool PathSearch::reach_hub(std::int32_t hub, double distance, Node parent) {
  const Node node = first_hub_ + hub;
  if (distance >= shortest_ || !improve(node, distance, parent)) return false;
  if (hubs_absorb_ || flow_.hub_excess[hub] < 0) {
    shortest_ = distance;
    target_ = node;
  } else {
    queue(distance, node, Step::kSettle);
  }
  return true;
}

void PathSearch::settle_row(std::int32_t row, double distance, Node parent) {
  labels_[row] = {distance, parent, stamp_ + 1};
  settled_rows_.push_back(row);
  relax_row(row);
}

void PathSearch::relax_row(std::int32_t row) {
  const double base = labels_[row].distance - flow_.rows[row].price;
  work_left_ -= candidates_.of(row).size();
  for (const Candidate& candidate : candidates_.of(row)) {
    const double distance = base + candidates_.value(candidate);
    if (distance < shortest_) reach_control(candidate.control, std::max(distance, now_), row);
  }
  queue(base + candidates_.cutoff(row), row, Step::kRescan);
}

// Prices rise only once the search ends, so a second rescan within it must look further.
void PathSearch::rescan_row(std::int32_t row) {
  if (rescanned_in_[row] == stamp_) candidates_.lengthen(row);
  rescanned_in_[row] = stamp_;
  steps_ |= 255;  // a scan is slow enough to be worth a look at the clock
  candidates_.rescan({&row, 1});
  work_left_ -= kWorkInAScan;
  relax_row(row);
}

// Flow runs only on tight pairs, so a control's rows are as near as it is.
void PathSearch::settle_control(std::int32_t control) {
  settled_controls_.push_back(control);
  const Node node = first_control_ + control;
  for (auto link = flow_.controls[control].first_link; link >= 0;) {
    const std::int32_t row = flow_.links[link].row;
    if (!is_settled(row)) settle_row(row, labels_[node].distance, node);
    link = flow_.links[link].next_of_control;
  }
}

void PathSearch::settle_hub(std::int32_t hub) {
  settled_hubs_.push_back(hub);
  for (const std::int32_t number : flow_.arcs_from[hub]) {
    const FlowState::Arc& arc = flow_.arcs[number];
    const double distance = now_ + std::max(flow_.reduced_cost(number), 0.0);
    if (arc.residual > 0 && reach_hub(arc.head, distance, first_hub_ + hub)) {
      parent_arcs_[arc.head] = number;
    }
  }
  queue_next_of_hub(hub);
}

void PathSearch::queue_next_of_hub(std::int32_t hub) {
  const auto price = members_.least_price(hub, [&](std::int32_t control) {
    const bool is_member = flow_.controls[control].sent > 0;
    return is_member ? std::optional(flow_.own_prices[control]) : std::nullopt;
  });
  if (!price) return;
  const Node node = first_hub_ + hub;
  queue(labels_[node].distance + (*price - flow_.hub_prices[hub]), node, Step::kNextOfHub);
}

void PathSearch::take_next_of_hub(std::int32_t hub) {
  const std::int32_t control = members_.take(hub);
  taken_from_hubs_.push_back(control);
  reach_control(control, now_, first_hub_ + hub);
  queue_next_of_hub(hub);
}

void PathSearch::file_under_hub(std::int32_t control) {
  if (flow_.controls[control].sent == 0) return;
  members_.file(flow_.hub_of[control], control, flow_.own_prices[control]);
}

void PathSearch::raise_prices() {
  const auto rise = [&](Node node) { return shortest_ - labels_[node].distance; };
  for (const std::int32_t row : settled_rows_) flow_.rows[row].price += rise(row);
  for (const std::int32_t control : settled_controls_) {
    flow_.own_prices[control] = flow_.prices()[control] + rise(first_control_ + control);
  }
  for (const std::int32_t hub : settled_hubs_) flow_.hub_prices[hub] += rise(first_hub_ + hub);
}

std::int64_t PathSearch::bottleneck(Node source) const {
  std::int64_t amount =
      is_row(source) ? flow_.rows[source].excess : flow_.hub_excess[source - first_hub_];
  const auto at_most = [&](std::int64_t room) { amount = std::min(amount, room); };
  if (!hubs_absorb_) at_most(-flow_.hub_excess[target_ - first_hub_]);
  for (Node to = target_; to != source && amount > 1; to = labels_[to].parent) {
    const Node from = labels_[to].parent;
    if (is_row(to)) {
      at_most(flow_.amount_on(to, from - first_control_));
    } else if (is_hub(to) && is_hub(from)) {
      at_most(flow_.arcs[parent_arcs_[to - first_hub_]].residual);
    } else if (is_hub(to)) {
      const FlowState::Control& control = flow_.controls[from - first_control_];
      at_most(control.capacity - control.sent);
    } else if (is_hub(from)) {
      at_most(flow_.controls[to - first_control_].sent);
    }
  }
  return amount;
}

void PathSearch::push_flow(Node source, std::int64_t amount) {
  assert(amount > 0);
  if (is_row(source)) flow_.rows[source].excess -= amount;
  if (is_hub(source)) flow_.hub_excess[source - first_hub_] -= amount;
  flow_.hub_excess[target_ - first_hub_] += amount;
  for (Node to = target_; to != source; to = labels_[to].parent) {
    const Node from = labels_[to].parent;
    if (is_row(to)) {
      flow_.add_flow(to, from - first_control_, -amount);
    } else if (is_row(from)) {
      flow_.add_flow(from, to - first_control_, amount);
    } else if (is_hub(to) && is_hub(from)) {
      flow_.push_on_arc(parent_arcs_[to - first_hub_], amount);
    } else if (is_hub(to)) {
      const std::int32_t control = from - first_control_;
      flow_.controls[control].sent += amount;
      flow_.own_prices[control] = flow_.prices()[control];
      if (!hubs_absorb_) file_under_hub(control);
    } else {
      flow_.controls[to - first_control_].sent -= amount;
    }
  }
}

}  // namespace fastbalance
