#pragma once

#include <cstdint>

#include "support/monitor.hpp"

namespace fastbalance::design {

// Unwinds a task when the monitor says to stop.
struct Stopped {};

// Counts work, in units of about a nanosecond. Tasks are cut by work and not by the clock, so
// that a search takes the same path on any machine and at any thread count.
class Effort {
 public:
  explicit Effort(Monitor& monitor) : monitor_(monitor) {}

  void spend(std::int64_t work) {
    spent_ += work;
    if (spent_ < next_poll_) return;
    next_poll_ = spent_ + kWorkBetweenPolls;
    if (monitor_.should_stop()) throw Stopped{};
  }
  std::int64_t spent() const { return spent_; }

 private:
  static constexpr std::int64_t kWorkBetweenPolls = 500'000;

  Monitor& monitor_;
  std::int64_t spent_ = 0;
  std::int64_t next_poll_ = kWorkBetweenPolls;
};

}  // namespace fastbalance::design
