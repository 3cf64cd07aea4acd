#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "design/problem.hpp"

namespace fastbalance::design {

struct Scored {
  double value;
  Set set;
};

// The best few sets so far, best first. Of equal values the smaller set comes first.
class BestSets {
 public:
  // Sets closer than this count as tied, so that ties need not be listed one by one.
  static constexpr double kTie = 1e-9;

  explicit BestSets(std::size_t capacity, double max_gap = 0)
      : capacity_(capacity), max_gap_(std::max(max_gap, kTie)) {}

  const std::vector<Scored>& entries() const { return entries_; }
  bool empty() const { return entries_.empty(); }
  const Scored& best() const { return entries_.front(); }

  // What a set must be below to get in.
  double cutoff() const { return last_value() * (1 - kTie); }
  // What a branch's bound must be below to be searched. It only falls, so no set that the search
  // passed over is below its final value.
  double branch_cutoff() const { return last_value() * (1 - max_gap_); }

  bool holds(const Set& set) const {
    return std::any_of(entries_.begin(), entries_.end(),
                       [&](const Scored& entry) { return entry.set == set; });
  }

  void insert(const Scored& scored) {
    const auto before = [](const Scored& a, const Scored& b) {
      return std::forward_as_tuple(a.value, a.set.size(), a.set) <
             std::forward_as_tuple(b.value, b.set.size(), b.set);
    };
    const auto place = std::lower_bound(entries_.begin(), entries_.end(), scored, before);
    if (std::size_t(place - entries_.begin()) >= capacity_ || holds(scored.set)) return;
    entries_.insert(place, scored);
    if (entries_.size() > capacity_) entries_.pop_back();
  }

 private:
  double last_value() const {
    return entries_.size() < capacity_ ? kInfinity : entries_.back().value;
  }

  std::size_t capacity_;
  double max_gap_;
  std::vector<Scored> entries_;
};

}  // namespace fastbalance::design
