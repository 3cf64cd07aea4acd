#pragma once

#include <cstdint>

#include "support/monitor.hpp"

namespace fastbalance {

// Counts work, and polls the monitor from an inner loop that reading the clock would slow. A task
// that is cut by its count, and not by the clock, takes the same path on any machine.
class WorkMeter {
 public:
  struct Stopped {};

  explicit WorkMeter(Monitor& monitor) : monitor_(monitor) {}

  // A unit is about a nanosecond. Throws Stopped if the monitor says so; the first call asks.
  void spend(std::int64_t work) {
    if ((spent_ += work) < next_poll_) return;
    next_poll_ = spent_ + kWorkBetweenPolls;
    if (monitor_.should_stop()) throw Stopped{};
  }
  std::int64_t spent() const { return spent_; }

 private:
  static constexpr std::int64_t kWorkBetweenPolls = 1 << 16;

  Monitor& monitor_;
  std::int64_t spent_ = 0, next_poll_ = 0;
};

}  // namespace fastbalance
