#pragma once

#include <cstdint>
#include <vector>

namespace fastbalance::robust {

// A binary heap with at most one event for each id.
class EventHeap {
 public:
  struct Event {
    double time;
    std::int32_t id;
    bool urgent;  // goes first among equal times

    bool operator<(const Event& other) const {
      return time < other.time || (time == other.time && urgent > other.urgent);
    }
  };

  explicit EventHeap(std::size_t n_ids) : places_(n_ids, kAbsent) {}

  bool empty() const { return events_.empty(); }
  const Event& top() const { return events_.front(); }

  // Adds the event, or moves the one that its id has.
  void set(const Event& event) {
    if (places_[event.id] == kAbsent) {
      places_[event.id] = static_cast<std::int32_t>(events_.size());
      events_.push_back(event);
    }
    settle(places_[event.id], event);
  }

  void pop() {
    places_[top().id] = kAbsent;
    const Event last = events_.back();
    events_.pop_back();
    if (!empty()) settle(0, last);
  }

  void clear() {
    for (const Event& event : events_) places_[event.id] = kAbsent;
    events_.clear();
  }

 private:
  static constexpr std::int32_t kAbsent = -1;

  void settle(std::size_t at, const Event& event) {
    for (; at > 0 && event < events_[(at - 1) / 2]; at = (at - 1) / 2) {
      put(at, events_[(at - 1) / 2]);
    }
    for (std::size_t child; (child = 2 * at + 1) < events_.size(); at = child) {
      child += child + 1 < events_.size() && events_[child + 1] < events_[child];
      if (!(events_[child] < event)) break;
      put(at, events_[child]);
    }
    put(at, event);
  }

  void put(std::size_t at, const Event& event) {
    events_[at] = event;
    places_[event.id] = static_cast<std::int32_t>(at);
  }

  std::vector<Event> events_;
  std::vector<std::int32_t> places_;
};

}  // namespace fastbalance::robust
