#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "support/monitor.hpp"

namespace fastbalance {

// Threads that live for one solve. Nothing outlives it, so the process may fork afterwards.
class ThreadPool {
 public:
  using Task = std::function<void(std::size_t index, int worker)>;

  explicit ThreadPool(Monitor& monitor) : monitor_(monitor) {}
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  // `worker` is always below this; the calling thread is worker 0.
  int size() const { return monitor_.threads(); }

  // Runs task(0), ..., task(count - 1), handed out in order, and rethrows a task's exception.
  // Skips the rest once the monitor stops, and then returns false.
  bool for_each(std::size_t count, const Task& task);

 private:
  void start_workers(std::size_t wanted);
  void serve(int worker);
  void take_tasks(int worker);
  void wait_for_workers();
  void record_failure();

  Monitor& monitor_;
  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable idle_;
  const Task* task_ = nullptr;  // null between batches
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_{0};
  std::atomic<std::size_t> batch_{0};
  std::atomic<int> busy_{0};
  bool closing_ = false;
  std::exception_ptr failure_;
};

}  // namespace fastbalance
