#include "support/thread_pool.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "support/memory.hpp"

namespace fastbalance {

namespace {

// Waking a sleeping thread costs more than a small batch does, so wait awake for a moment first.
template <class Condition>
void spin_briefly(Condition done) {
  const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
  while (!done() && std::chrono::steady_clock::now() < until) std::this_thread::yield();
}

}  // namespace

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    ++batch_;
  }
  wake_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

bool ThreadPool::for_each(std::size_t count, const Task& task) {
  if (count > 1) start_workers(std::min<std::size_t>(count, size()) - 1);
  {
    const std::lock_guard lock(mutex_);
    task_ = &task;
    count_ = count;
    next_ = 0;
    ++batch_;
  }
  wake_.notify_all();
  take_tasks(0);
  wait_for_workers();
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  return !monitor_.stopped();
}

void ThreadPool::start_workers(std::size_t wanted) {
  try {
    while (workers_.size() < wanted && has_room_for_thread()) {
      workers_.emplace_back(&ThreadPool::serve, this, static_cast<int>(workers_.size()) + 1);
    }
  } catch (const std::system_error&) {
    // The system allows no more threads; those that exist do the work.
  }
}

void ThreadPool::serve(int worker) {
  prepare_to_throw();
  for (std::size_t seen = 0;;) {
    spin_briefly([&] { return batch_ != seen; });
    std::unique_lock lock(mutex_);
    wake_.wait(lock, [&] { return batch_ != seen; });
    if (closing_) return;
    seen = batch_;
    if (task_ == nullptr) continue;
    ++busy_;
    lock.unlock();
    take_tasks(worker);
    lock.lock();
    if (--busy_ == 0) idle_.notify_one();
  }
}

void ThreadPool::take_tasks(int worker) {
  try {
    for (std::size_t index; !monitor_.should_stop() && (index = next_++) < count_;) {
      (*task_)(index, worker);
    }
  } catch (...) {
    record_failure();
  }
}

void ThreadPool::wait_for_workers() {
  spin_briefly([&] { return busy_ == 0; });
  std::unique_lock lock(mutex_);
  while (!idle_.wait_for(lock, std::chrono::milliseconds(20), [&] { return busy_ == 0; })) {
    lock.unlock();
    try {
      monitor_.should_stop();  // only this thread runs the hook
    } catch (...) {
      record_failure();
    }
    lock.lock();
  }
  task_ = nullptr;  // no sooner: a busy worker reads it without the lock
}

void ThreadPool::record_failure() {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::current_exception();
  next_ = count_;
}

}  // namespace fastbalance
