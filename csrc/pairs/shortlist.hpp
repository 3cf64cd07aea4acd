#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "support/hash.hpp"

namespace fastbalance {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Keeps the lowest-valued controls offered to it.
class alignas(64) Shortlist {
 public:
  struct Entry {
    double value;
    double distance;
    std::int32_t control;
    std::uint32_t tie_break;

    bool operator<(const Entry& other) const {
      if (value != other.value) return value < other.value;
      return tie_break != other.tie_break ? tie_break < other.tie_break : control < other.control;
    }
  };

  // With a `tolerance`, a full list turns away controls that beat its worst by less than that.
  void reset(std::int32_t row, std::size_t length, double limit = kInfinity, double tolerance = 0) {
    tolerance_ = tolerance;
    entries_.clear();
    row_ = row;
    length_ = length;
    threshold_ = limit;
  }

  // No control valued above this can enter.
  double threshold() const { return threshold_; }

  void offer(std::int32_t control, double distance, double value) {
    if (value > threshold_) return;
    // Each row breaks ties its own way, or all rows would list the same few of many equals.
    const auto tie_break = static_cast<std::uint32_t>(scramble(row_ << 32 | control));
    const Entry entry{value, distance, control, tie_break};
    if (entries_.size() <= length_) {
      entries_.push_back(entry);
      if (entries_.size() <= length_) return;
      std::make_heap(entries_.begin(), entries_.end());
    } else if (entry < entries_.front()) {
      replace_worst(entry);
    }
    threshold_ = entries_.front().value - tolerance_;
  }

  // Sorts the list and returns the cut-off: no control left out is valued below it.
  double finish() {
    std::sort(entries_.begin(), entries_.end());
    if (entries_.size() > length_) entries_.pop_back();
    return threshold_;
  }

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  void replace_worst(const Entry& entry) {
    std::size_t hole = 0;
    for (std::size_t child = 1; child < entries_.size(); child = 2 * hole + 1) {
      if (child + 1 < entries_.size() && entries_[child] < entries_[child + 1]) ++child;
      if (!(entry < entries_[child])) break;
      entries_[hole] = entries_[child];
      hole = child;
    }
    entries_[hole] = entry;
  }

  std::vector<Entry> entries_;  // one more than the length: the extra one sets the cut-off
  std::uint64_t row_ = 0;
  std::size_t length_ = 0;
  double threshold_ = kInfinity;
  double tolerance_ = 0;
};

}  // namespace fastbalance
