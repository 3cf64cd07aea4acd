#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <limits>
#include <thread>

namespace fastbalance {

struct Progress {
  double fraction;  // of the current stage; NaN if unknown
  double gap;       // relative; NaN if there is none yet
};

// The stop token and progress hook that every long kernel takes.
class Monitor {
 public:
  // Returns true to stop the solve. May throw.
  using Hook = std::function<bool(Progress)>;

  Monitor(double seconds, int threads, Hook hook);

  int threads() const { return threads_; }

  // Safe from any thread, and reads the clock: call it every few microseconds at most. The hook
  // runs only on the thread that made the monitor, so that thread must keep calling.
  bool should_stop();

  // Whether should_stop() has ever been true.
  bool stopped() const { return stopped_.load(std::memory_order_relaxed); }

  void report_fraction(double fraction) { fraction_.store(fraction, std::memory_order_relaxed); }
  void report_gap(double gap) { gap_.store(gap, std::memory_order_relaxed); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

  const Clock::time_point start_ = Clock::now();
  const std::thread::id owner_ = std::this_thread::get_id();
  const double seconds_;
  const int threads_;
  const Hook hook_;
  double last_hook_ = 0;
  std::atomic<bool> stopped_{false};
  std::atomic<double> fraction_{kUnknown};
  std::atomic<double> gap_{kUnknown};
};

}  // namespace fastbalance
