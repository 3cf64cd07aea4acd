#include "robust/growing_matcher.hpp"

#include <algorithm>
#include <utility>

namespace fastbalance::robust {

using std::int32_t;

namespace {

constexpr std::size_t kWorkBetweenPolls = 1 << 14;
constexpr int32_t kLookAhead = 6;

template <class Unit>
void reserve_links(std::vector<Unit>& units, Span<int32_t> ends) {
  for (const int32_t unit : ends) ++units[unit].n_links;
  int32_t first = 0;
  for (Unit& unit : units) {
    unit.first_link = first;
    first += unit.n_links;
  }
}

}  // namespace

GrowingMatcher::GrowingMatcher(const PairGraph& graph, Monitor& monitor)
    : graph_(graph),
      monitor_(monitor),
      treated_(graph.n_treated),
      controls_(graph.n_controls),
      treated_links_(new Link[graph.size()]),
      control_links_(new Link[graph.size()]),
      heap_(graph.n_controls) {
  reserve_links(treated_, graph.treated);
  reserve_links(controls_, graph.controls);
  for (int32_t unit = 0; unit < graph.n_treated; ++unit) reset_treated(unit);
  for (int32_t unit = 0; unit < graph.n_controls; ++unit) reset_control(unit);
}

void GrowingMatcher::reset_treated(int32_t unit) {
  treated_[unit] = {0, treated_[unit].first_link, 0, unit, kNone, kNone, 0};
}

void GrowingMatcher::reset_control(int32_t unit) {
  controls_[unit] = {0, kInfinity, controls_[unit].first_link, 0, kNone, kNone, kNone, 0};
}

void GrowingMatcher::restart(Parabola cost) {
  for (const int32_t unit : seen_treated_) reset_treated(unit);
  for (const int32_t unit : seen_controls_) reset_control(unit);
  seen_treated_.clear();
  seen_controls_.clear();
  matched_.clear();
  heap_.clear();
  cost_ = cost;
  reward_ = -kInfinity;
  low_ = 0;
  high_ = graph_.size() - 1;
  if (cost.curvature > 0) {
    const double vertex = cost.centre - cost.slope / (2 * cost.curvature);
    const Span<double> all = graph_.differences;
    high_ = static_cast<int32_t>(std::lower_bound(all.begin(), all.end(), vertex) - all.begin());
    low_ = high_ - 1;
  }
  find_next_pair();
  first_cost_ = next_cost_;
  work_ = 0;
  next_poll_ = kWorkBetweenPolls;
}

void GrowingMatcher::find_next_pair() {
  const bool outward = cost_.curvature > 0;
  const bool has_low = outward ? low_ >= 0 : low_ <= high_;
  const bool has_high = outward ? high_ < graph_.size() : low_ <= high_;
  const double low_cost = has_low ? cost_(graph_.differences[low_]) : kInfinity;
  const double high_cost = has_high ? cost_(graph_.differences[high_]) : kInfinity;
  const int32_t step = outward ? -1 : 1;
  next_cost_ = std::min(low_cost, high_cost);
  if (has_low && !(high_cost < low_cost)) {
    next_pair_ = low_;
    low_ += step;
  } else if (has_high) {
    next_pair_ = high_;
    high_ -= step;
  } else {
    next_pair_ = kNone;
  }
}

bool GrowingMatcher::grow_to(int32_t count, double most_work) {
  while (size() < count) {
    if (++work_ >= next_poll_) {
      next_poll_ = work_ + kWorkBetweenPolls;
      if (work_ > most_work || monitor_.should_stop()) return false;
    }
    if (next_pair_ != kNone && (heap_.empty() || next_cost_ < heap_.top().time)) {
      admit_next_pair();
      continue;
    }
    if (heap_.empty()) return false;
    const EventHeap::Event event = heap_.top();
    const Control& control = controls_[event.id];
    if (treated_[control.bidder].exits != control.bidder_exits) {
      if (!renew_offer(event.id)) heap_.pop();
      continue;
    }
    heap_.pop();
    reward_ = std::max(reward_, event.time);
    control.mate == kNone ? augment(event.id) : extend_tree(event.id);
  }
  return true;
}

void GrowingMatcher::admit_next_pair() {
  const int32_t row = graph_.treated[next_pair_], column = graph_.controls[next_pair_];
  Treated& unit = treated_[row];
  Control& control = controls_[column];
  if (unit.n_links == 0) seen_treated_.push_back(row);
  if (control.n_links == 0) seen_controls_.push_back(column);
  treated_links_[unit.first_link + unit.n_links++] = {next_cost_, column, next_pair_};
  control_links_[control.first_link + control.n_links++] = {next_cost_, row, next_pair_};
  if (unit.root != kNone && next_cost_ + unit.dual < control.offer) {
    take_offer(column, row, next_pair_, next_cost_ + unit.dual);
  }
  prefetch_beyond(next_pair_);
  find_next_pair();
}

// Pairs come in order of cost, so their units lie all over memory, but are known well ahead.
void GrowingMatcher::prefetch_beyond(int32_t pair) const {
  const int32_t step = pair == low_ - 1 || pair == high_ - 1 ? kLookAhead : -kLookAhead;
  const int32_t near = pair + step, far = near + step;
  if (far < 0 || far >= graph_.size()) return;
  __builtin_prefetch(&treated_[graph_.treated[far]]);
  __builtin_prefetch(&controls_[graph_.controls[far]]);
  const Treated& unit = treated_[graph_.treated[near]];
  const Control& control = controls_[graph_.controls[near]];
  __builtin_prefetch(treated_links_.get() + unit.first_link + unit.n_links);
  __builtin_prefetch(control_links_.get() + control.first_link + control.n_links);
}

void GrowingMatcher::take_offer(int32_t column, int32_t bidder, int32_t pair, double offer) {
  Control& control = controls_[column];
  control.offer = offer;
  control.bidder = bidder;
  control.bidder_pair = pair;
  control.bidder_exits = treated_[bidder].exits;
  heap_.set({offer + control.dual, column, control.mate == kNone});
}

bool GrowingMatcher::renew_offer(int32_t column) {
  Control& control = controls_[column];
  const Link* best = nullptr;
  double offer = kInfinity;
  const Link* link = &control_links_[control.first_link];
  // Links come by rising cost, and no price is negative.
  for (const Link* end = link + control.n_links; link < end && link->cost < offer; ++link) {
    const Treated& unit = treated_[link->other];
    if (unit.root != kNone && link->cost + unit.dual < offer) {
      offer = link->cost + unit.dual;
      best = link;
    }
  }
  work_ += control.n_links;
  control.offer = offer;
  if (best) take_offer(column, best->other, best->pair, offer);
  return best;
}

void GrowingMatcher::extend_tree(int32_t column) {
  Control& control = controls_[column];
  control.dual = reward_ - control.dual;
  control.offer = -kInfinity;
  Treated& unit = treated_[control.mate];
  unit.dual = reward_ - unit.dual;
  unit.root = treated_[control.bidder].root;
  unit.next_in_tree = treated_[unit.root].next_in_tree;
  treated_[unit.root].next_in_tree = control.mate;
  const Link* link = &treated_links_[unit.first_link];
  for (const Link* end = link + unit.n_links; link < end; ++link) {
    const double offer = link->cost + unit.dual;
    if (offer < controls_[link->other].offer)
      take_offer(link->other, control.mate, link->pair, offer);
  }
  work_ += unit.n_links;
}

void GrowingMatcher::augment(int32_t column) {
  const int32_t root = treated_[controls_[column].bidder].root;
  controls_[column].dual = reward_;  // it joins the tree, at price 0, only to leave with the rest
  for (int32_t released = 0; released != kNone;) {
    Control& control = controls_[column];
    control.mate = control.bidder;
    released = std::exchange(treated_[control.mate].pair, control.bidder_pair);
    if (released != kNone) column = graph_.controls[released];
  }
  matched_.push_back(root);
  for (int32_t row = root; row != kNone; row = treated_[row].next_in_tree) {
    Treated& unit = treated_[row];
    unit.dual = reward_ - unit.dual;
    unit.root = kNone;
    ++unit.exits;
  }
  for (int32_t row = root; row != kNone; row = treated_[row].next_in_tree) {
    const int32_t mate = graph_.controls[treated_[row].pair];
    controls_[mate].dual = reward_ - controls_[mate].dual;
    renew_offer(mate);
  }
}

Pairs GrowingMatcher::pairs() const {
  Pairs pairs;
  pairs.reserve(matched_.size());
  for (const int32_t row : matched_) pairs.push_back(treated_[row].pair);
  return pairs;
}

UnitPrices GrowingMatcher::prices() const {
  UnitPrices prices{{}, {}, reward_};
  for (const Treated& unit : treated_) {
    prices.treated.push_back(unit.root == kNone ? reward_ - unit.dual : unit.dual);
  }
  for (const Control& control : controls_) {
    prices.controls.push_back(control.offer == -kInfinity ? reward_ - control.dual : control.dual);
  }
  return prices;
}

}  // namespace fastbalance::robust
