#pragma once

#include <cstddef>

#include "support/monitor.hpp"

namespace fastbalance {

// Polls the monitor from an inner loop, which would be slowed by reading the clock at every step.
class WorkMeter {
 public:
  struct Stopped {};

  explicit WorkMeter(Monitor& monitor) : monitor_(monitor) {}

  // Throws Stopped if the monitor says so. The first call always asks.
  void spend(std::size_t work) {
    if ((work_ += work) < kWorkBetweenPolls) return;
    work_ = 0;
    if (monitor_.should_stop()) throw Stopped{};
  }

 private:
  static constexpr std::size_t kWorkBetweenPolls = 1 << 16;

  Monitor& monitor_;
  std::size_t work_ = kWorkBetweenPolls;
};

}  // namespace fastbalance
