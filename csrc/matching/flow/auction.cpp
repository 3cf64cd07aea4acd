#include "matching/flow/auction.hpp"

namespace fastbalance {
namespace {

// Rows scanned together often list the same controls, so a larger batch would waste scans.
constexpr std::size_t kRowsToRescan = 32;

}  // namespace

Auction::Auction(FlowState& flow, Candidates& candidates, Monitor& monitor, double usual)
    : flow_(flow),
      candidates_(candidates),
      monitor_(monitor),
      usual_(usual),
      link_bids_(flow.links.size()),
      unfilled_(flow.controls.size()),
      offers_(flow.hub_prices.size()),
      next_arc_(flow.hub_prices.size()) {}

bool Auction::run_phase(double epsilon, std::size_t most_bids) {
  epsilon_ = epsilon;
  bids_ = 0;
  release_loose_pairs();
  fill_loose_arcs();
  for (std::size_t steps = 1; bids_ <= most_bids; ++steps) {
    if (steps % 1024 == 0 && monitor_.should_stop()) return false;
    if (!waiting_hubs_.empty()) {
      const std::int32_t hub = waiting_hubs_.front();
      waiting_hubs_.pop_front();
      discharge(hub);
    } else if (!waiting_rows_.empty() && worn_rows_.size() < kRowsToRescan) {
      const std::int32_t row = waiting_rows_.front();
      waiting_rows_.pop_front();
      if (!place_bids(row)) worn_rows_.push_back(row);
    } else if (!worn_rows_.empty()) {
      // Rows whose lists are used up wait for each other, to be scanned in parallel.
      candidates_.rescan(worn_rows_, 0.4 * epsilon_);
      if (monitor_.should_stop()) return false;
      waiting_rows_.insert(waiting_rows_.begin(), worn_rows_.begin(), worn_rows_.end());
      worn_rows_.clear();
      ++bids_;
    } else {
      return true;
    }
  }
  return false;
}

void Auction::release_loose_pairs() {
  waiting_rows_.clear();
  worn_rows_.clear();
  for (std::size_t row = 0; row < flow_.rows.size(); ++row) {
    if (flow_.rows[row].excess > 0) waiting_rows_.push_back(row);
    const Choice choice = choose(row);
    for (auto link = flow_.rows[row].first_link; link >= 0;) {
      const FlowState::Link pair = flow_.links[link];
      const double distance = candidates_.distance(row, pair.control);
      link_bids_[link] = bid_for(choice, pair.control, distance);
      if (link_bids_[link] < flow_.prices()[pair.control]) {
        unfilled_[pair.control] += pair.amount;
        release(link, pair.amount);
      }
      link = pair.next_of_row;
    }
  }
  for (std::vector<Offer>& heap : offers_) heap.clear();
  filed_at_.assign(flow_.controls.size(), kInfinity);
  for (std::size_t control = 0; control < filed_at_.size(); ++control) file_under_hub(control);
}

void Auction::fill_loose_arcs() {
  for (std::size_t number = 0; number < flow_.arcs.size(); ++number) {
    const FlowState::Arc& arc = flow_.arcs[number];
    const double by_arc = arc.cost + flow_.hub_prices[arc.head] + epsilon_;
    if (by_arc < flow_.hub_prices[flow_.tail_of(number)]) flow_.fill_arc(number);
  }
  waiting_hubs_.clear();
  for (std::size_t hub = 0; hub < flow_.hub_excess.size(); ++hub) {
    if (flow_.hub_excess[hub] > 0) waiting_hubs_.push_back(hub);
  }
}

// Passes over the controls that the row holds wholly, or it would bid against itself.
Auction::Choice Auction::choose(std::int32_t row) const {
  Choice choice;
  const bool holds_some = flow_.rows[row].first_link >= 0;
  choice.runner_up = candidates_.cutoff(row);
  for (const Candidate& candidate : candidates_.of(row)) {
    const double value = candidates_.value(candidate);
    if (value >= choice.runner_up && value >= choice.value) continue;
    if (holds_some && flow_.holds_wholly(row, candidate.control)) continue;
    choice.runner_up = std::min(choice.runner_up, std::max(value, choice.value));
    if (value < choice.value) choice = {&candidate, value, choice.runner_up};
  }
  return choice;
}

// No bid rises by more than a usual distance, which keeps prices small and so keeps precision.
double Auction::bid_for(const Choice& choice, std::int32_t control, double distance) const {
  const bool is_best = choice.best && choice.best->control == control;
  const double other = is_best ? choice.runner_up : std::min(choice.value, choice.runner_up);
  return std::min(other - distance, flow_.prices()[control] + usual_) + epsilon_;
}

// False if the row needs a fresh list first.
bool Auction::place_bids(std::int32_t row) {
  // One turn, even if the row is outbid at once: the hubs must get theirs.
  for (std::int32_t turns = flow_.rows[row].excess; turns > 0 && flow_.rows[row].excess > 0;
       --turns) {
    const Choice choice = choose(row);
    if (!choice.best || choice.value > choice.runner_up + epsilon_ / 2) return false;
    ++bids_;
    accept(row, *choice.best, bid_for(choice, choice.best->control, choice.best->distance));
  }
  if (flow_.rows[row].excess > 0) waiting_rows_.push_back(row);
  return true;
}

void Auction::accept(std::int32_t row, const Candidate& candidate, double bid) {
  const std::int32_t j = candidate.control;
  FlowState::Control& control = flow_.controls[j];
  const std::int32_t amount =
      std::min(flow_.rows[row].excess, control.capacity - flow_.amount_on(row, j));
  const std::int32_t link = flow_.add_flow(row, j, amount);
  link_bids_.resize(flow_.links.size());
  link_bids_[link] = bid;

  const std::int32_t refilled = std::min(amount, unfilled_[j]);
  const std::int32_t passed = std::min(amount - refilled, control.capacity - control.sent);
  unfilled_[j] -= refilled;
  control.sent += passed;
  add_to_hub(candidate.hub, passed);
  for (std::int32_t over = amount - refilled - passed; over > 0;) over -= evict_lowest(j, over);
  flow_.rows[row].excess -= amount;  // last, so that a row that outbids itself is not queued twice
  if (control.sent == control.capacity) flow_.own_prices[j] = asking_price(j);
  file_under_hub(j);
}

std::int32_t Auction::lowest_link(std::int32_t control) const {
  std::int32_t lowest = flow_.controls[control].first_link;
  for (auto link = lowest; link >= 0; link = flow_.links[link].next_of_control) {
    if (link_bids_[link] < link_bids_[lowest]) lowest = link;
  }
  return lowest;
}

std::int32_t Auction::evict_lowest(std::int32_t control, std::int64_t most) {
  const std::int32_t link = lowest_link(control);
  const std::int32_t amount = std::min<std::int64_t>(most, flow_.links[link].amount);
  release(link, amount);
  return amount;
}

void Auction::release(std::int32_t link, std::int32_t amount) {
  const std::int32_t row = flow_.links[link].row;
  if (flow_.rows[row].excess == 0) waiting_rows_.push_back(row);
  flow_.rows[row].excess += amount;
  flow_.add_flow(row, flow_.links[link].control, -amount);
}

// The price above which the control, which is in use, would lose some of that use.
double Auction::asking_price(std::int32_t control) const {
  const double price = flow_.prices()[control];
  return unfilled_[control] > 0 ? price : std::max(price, link_bids_[lowest_link(control)]);
}

// A filed price may be too low, which is mended when it comes to the top, but never too high.
void Auction::file_under_hub(std::int32_t control) {
  if (flow_.controls[control].sent == 0) return;
  const double price = asking_price(control);
  if (price >= filed_at_[control]) return;
  filed_at_[control] = price;
  std::vector<Offer>& heap = offers_[flow_.hub_of[control]];
  heap.push_back({price, control});
  std::push_heap(heap.begin(), heap.end());
}

const Auction::Offer* Auction::cheapest_offer(std::int32_t hub) {
  std::vector<Offer>& heap = offers_[hub];
  while (!heap.empty()) {
    const Offer top = heap.front();
    const bool is_latest = top.price == filed_at_[top.control];
    if (is_latest && flow_.controls[top.control].sent > 0 &&
        top.price == asking_price(top.control)) {
      return &heap.front();
    }
    std::pop_heap(heap.begin(), heap.end());
    heap.pop_back();
    if (!is_latest) continue;
    filed_at_[top.control] = kInfinity;
    file_under_hub(top.control);
  }
  return nullptr;
}

void Auction::add_to_hub(std::int32_t hub, std::int64_t amount) {
  std::int64_t& excess = flow_.hub_excess[hub];
  if (excess <= 0 && excess + amount > 0) waiting_hubs_.push_back(hub);
  excess += amount;
}

// Push and relabel: the hub's price rises until an arc takes its excess, or a control takes it
// back.
void Auction::discharge(std::int32_t hub) {
  std::int64_t& excess = flow_.hub_excess[hub];
  while (excess > 0) {
    if (push_along_an_arc(hub)) continue;
    double by_arc = kInfinity;
    for (const std::int32_t number : flow_.arcs_from[hub]) {
      const FlowState::Arc& arc = flow_.arcs[number];
      if (arc.residual > 0) by_arc = std::min(by_arc, arc.cost + flow_.hub_prices[arc.head]);
    }
    const Offer* offer = cheapest_offer(hub);
    require(offer || by_arc < kInfinity, "the network is infeasible");
    next_arc_[hub] = 0;
    if (!offer || by_arc + epsilon_ < offer->price) {
      flow_.hub_prices[hub] = std::max(flow_.hub_prices[hub], by_arc + epsilon_);
      waiting_hubs_.push_back(hub);
      ++bids_;
      return;
    }
    const std::int32_t j = offer->control;
    flow_.hub_prices[hub] = offer->price;
    std::int32_t amount = std::min<std::int64_t>(excess, unfilled_[j]);
    unfilled_[j] -= amount;
    if (amount == 0) amount = evict_lowest(j, excess);
    flow_.controls[j].sent -= amount;
    excess -= amount;
  }
}

bool Auction::push_along_an_arc(std::int32_t hub) {
  const std::vector<std::int32_t>& numbers = flow_.arcs_from[hub];
  for (std::size_t& at = next_arc_[hub]; at < numbers.size(); ++at) {
    const FlowState::Arc arc = flow_.arcs[numbers[at]];
    if (arc.residual == 0 || arc.cost + flow_.hub_prices[arc.head] >= flow_.hub_prices[hub])
      continue;
    const std::int64_t amount = std::min(arc.residual, flow_.hub_excess[hub]);
    flow_.push_on_arc(numbers[at], amount);
    flow_.hub_excess[hub] -= amount;
    add_to_hub(arc.head, amount);
    return true;
  }
  return false;
}

void Auction::level_prices() {
  for (std::size_t row = 0; row < flow_.rows.size(); ++row) {
    const auto value_of = [&](std::int32_t link) {
      const std::int32_t control = flow_.links[link].control;
      return candidates_.distance(row, control) + flow_.prices()[control];
    };
    double dearest = -kInfinity;
    const std::int32_t first = flow_.rows[row].first_link;
    for (auto link = first; link >= 0; link = flow_.links[link].next_of_row) {
      dearest = std::max(dearest, value_of(link));
    }
    for (auto link = first; link >= 0; link = flow_.links[link].next_of_row) {
      const std::int32_t control = flow_.links[link].control;
      if (!flow_.holds_wholly(row, control)) continue;
      flow_.own_prices[control] = flow_.prices()[control] + (dearest - value_of(link));
    }
  }
}

}  // namespace fastbalance
