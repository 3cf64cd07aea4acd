#include "matching/line/line_search.hpp"

namespace fastbalance::line {
namespace {

constexpr Price kUnreached = Price{1} << 126;

}  // namespace

LineSearch::LineSearch(LineState& line)
    : line_(line),
      members_(line.hub_prices.size(), line.size()),
      labels_(line.hub_prices.size()),
      settled_in_(line.size()) {
  for (std::int32_t point = 0; point < line.size(); ++point) file_under_hub(point);
}

bool LineSearch::augment_from(std::int32_t source) {
  if (!find_path(source)) return false;
  raise_prices();
  std::int64_t amount = std::min(line_.hub_excess[source], -line_.hub_excess[target_]);
  for (std::int32_t hub = target_; hub != source && amount > 1; hub = hub_before(hub)) {
    amount = std::min(amount, room_on(labels_[hub].route));
  }
  for (std::int32_t hub = target_; hub != source; hub = hub_before(hub)) {
    push_on(labels_[hub].route, amount);
  }
  line_.hub_excess[source] -= amount;
  line_.hub_excess[target_] += amount;
  for (const std::int32_t point : taken_from_hubs_) file_under_hub(point);
  return true;
}

bool LineSearch::find_path(std::int32_t source) {
  stamp_ += 2;
  events_.clear();
  settled_runs_.clear();
  settled_hubs_.clear();
  taken_from_hubs_.clear();
  shortest_ = kUnreached;
  reach_hub(source, 0, {});
  while (!events_.empty() && events_.front().distance < shortest_) {
    std::pop_heap(events_.begin(), events_.end());
    const Event event = events_.back();
    events_.pop_back();
    if (event.step == Step::kSettleHub) {
      settle_hub(event.node);
    } else if (event.step == Step::kSettleRun) {
      settle_run(event.node, event.distance, event.freed);
    } else {
      const std::int32_t point = taken_from_hubs_.emplace_back(members_.take(event.node));
      settle_run(point, event.distance, point);
      queue_next_of_hub(event.node);
    }
  }
  return shortest_ < kUnreached;
}

void LineSearch::queue(const Event& event) {
  if (event.distance >= shortest_) return;
  events_.push_back(event);
  std::push_heap(events_.begin(), events_.end());
}

inline void LineSearch::reach_hub(std::int32_t hub, Price distance, Route route) {
  Label& label = labels_[hub];
  if (distance >= shortest_ || (label.stamp >= stamp_ && label.distance <= distance)) return;
  label = {distance, route, stamp_};
  if (line_.hub_excess[hub] < 0) {
    shortest_ = distance;
    target_ = hub;
  } else {
    queue({distance, Step::kSettleHub, hub, -1});
  }
}

void LineSearch::settle_hub(std::int32_t hub) {
  if (labels_[hub].stamp > stamp_) return;
  ++labels_[hub].stamp;
  settled_hubs_.push_back(hub);
  for (const std::int32_t arc : line_.arcs_from[hub]) {
    if (line_.arcs[arc].residual == 0) continue;
    reach_hub(line_.arcs[arc].head, labels_[hub].distance + line_.reduced_cost(arc), {arc, -1, -1});
  }
  queue_next_of_hub(hub);
}

void LineSearch::queue_next_of_hub(std::int32_t hub) {
  const auto price = members_.least_price(hub, [&](std::int32_t point) {
    return line_.outlets[point].sent > 0 ? std::optional(line_.prices[point]) : std::nullopt;
  });
  if (!price) return;
  queue({labels_[hub].distance + *price - line_.hub_prices[hub], Step::kNextOfHub, hub, -1});
}

void LineSearch::settle_run(std::int32_t point, Price distance, std::int32_t freed) {
  if (settled_in_[point] == stamp_) return;
  std::int32_t first = point, last = point;
  while (first > 0 && line_.rightward[first - 1] != 0) --first;
  while (line_.rightward[last] != 0) ++last;
  settled_runs_.push_back({first, last, distance});
  std::fill(&settled_in_[first], &settled_in_[last] + 1, stamp_);
  for (std::int32_t taken = first; taken <= last; ++taken) {
    const LineState::Outlet& outlet = line_.outlets[taken];
    if (outlet.room == 0) continue;
    const Price reduced = line_.hub_prices[outlet.hub] - line_.prices[taken];
    reach_hub(outlet.hub, distance + reduced, {-1, freed, taken});
  }
  queue({distance + edge_cost(first, first - 1), Step::kSettleRun, first - 1, freed});
  queue({distance + edge_cost(last, last + 1), Step::kSettleRun, last + 1, freed});
}

// The reduced cost of a step to a neighbour, over an edge with no flow.
Price LineSearch::edge_cost(std::int32_t from, std::int32_t to) const {
  const std::int32_t left = std::min(from, to);
  if (left < 0 || line_.ends_stratum[left]) return kUnreached;
  return line_.gap_after(left) + line_.prices[to] - line_.prices[from];
}

// Each run then rises until it has a tight way out, or later searches would all pass through it.
void LineSearch::raise_prices() {
  const auto raise = [&](const Run& run, Price rise) {
    if (rise == 0 || rise == kUnreached) return;
    for (std::int32_t point = run.first; point <= run.last; ++point) line_.prices[point] += rise;
  };
  for (const std::int32_t hub : settled_hubs_) {
    line_.hub_prices[hub] += shortest_ - labels_[hub].distance;
  }
  for (const Run& run : settled_runs_) raise(run, shortest_ - run.distance);
  for (auto run = settled_runs_.rbegin(); run != settled_runs_.rend(); ++run) {
    raise(*run, slack(*run));
  }
}

Price LineSearch::slack(const Run& run) const {
  Price least = std::min(edge_cost(run.first, run.first - 1), edge_cost(run.last, run.last + 1));
  for (std::int32_t point = run.first; point <= run.last && least > 0; ++point) {
    const LineState::Outlet& outlet = line_.outlets[point];
    if (outlet.room > 0)
      least = std::min(least, line_.hub_prices[outlet.hub] - line_.prices[point]);
  }
  return least;
}

std::int32_t LineSearch::hub_before(std::int32_t hub) const {
  const Route& route = labels_[hub].route;
  return route.arc >= 0 ? line_.tail_of(route.arc) : line_.outlets[route.freed].hub;
}

// Against the flow, the cost changes once that flow is used up.
std::int64_t LineSearch::room_on(const Route& route) const {
  if (route.arc >= 0) return line_.arcs[route.arc].residual;
  std::int64_t room = std::min(line_.outlets[route.freed].sent, line_.outlets[route.taken].room);
  const auto [first, last] = std::minmax(route.freed, route.taken);
  for (std::int32_t edge = first; edge < last; ++edge) {
    const std::int64_t against =
        first == route.freed ? -line_.rightward[edge] : line_.rightward[edge];
    if (against > 0) room = std::min(room, against);
  }
  return room;
}

void LineSearch::push_on(const Route& route, std::int64_t amount) {
  if (route.arc >= 0) return line_.push_on_arc(route.arc, amount);
  const auto send = [&](std::int32_t point, std::int64_t change) {
    line_.outlets[point].sent += change;
    line_.outlets[point].room -= change;
  };
  send(route.freed, -amount);
  send(route.taken, amount);
  file_under_hub(route.taken);
  const auto [first, last] = std::minmax(route.freed, route.taken);
  const std::int64_t rightward = first == route.freed ? amount : -amount;
  for (std::int32_t edge = first; edge < last; ++edge) line_.rightward[edge] += rightward;
}

void LineSearch::file_under_hub(std::int32_t point) {
  const LineState::Outlet& outlet = line_.outlets[point];
  if (outlet.sent > 0) members_.file(outlet.hub, point, line_.prices[point]);
}

}  // namespace fastbalance::line
