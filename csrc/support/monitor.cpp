#include "support/monitor.hpp"

#include <algorithm>
#include <utility>

namespace fastbalance {

namespace {
// The hook takes Python's lock, which other threads may be holding.
constexpr double kSecondsBetweenHooks = 0.05;
}  // namespace

Monitor::Monitor(double seconds, int threads, Hook hook)
    : seconds_(seconds), threads_(std::max(threads, 1)), hook_(std::move(hook)) {}

bool Monitor::should_stop() {
  if (stopped()) return true;
  const double elapsed = std::chrono::duration<double>(Clock::now() - start_).count();
  bool stop = elapsed >= seconds_;
  if (!stop && hook_ && std::this_thread::get_id() == owner_ &&
      elapsed - last_hook_ >= kSecondsBetweenHooks) {
    last_hook_ = elapsed;
    try {
      stop = hook_({fraction_.load(), gap_.load()});
    } catch (...) {
      stopped_ = true;
      throw;
    }
  }
  if (stop) stopped_ = true;
  return stop;
}

}  // namespace fastbalance
