#include "support/memory.hpp"

#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstddef>
#include <exception>
#include <stdexcept>

namespace fastbalance {
namespace {

constexpr std::size_t kMiB = std::size_t{1} << 20;
constexpr std::size_t kMargin = 8 * kMiB;
constexpr std::size_t kUsualStack = 8 * kMiB;
// A thread's heap is never given back, so it must leave room for the work. As in room.py.
constexpr std::size_t kRoomForThread = 512 * kMiB;
constexpr int kCrashes[] = {SIGABRT, SIGSEGV};

struct Report {
  std::string output;
  std::string error;
  int exit_code;
};

const Report* report = nullptr;  // never freed, since a crash can come as the process exits
struct sigaction usual_actions[NSIG];
std::atomic_flag reporting = ATOMIC_FLAG_INIT;

rlim_t soft_limit(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

bool is_capped() {
  return soft_limit(RLIMIT_AS) != RLIM_INFINITY || soft_limit(RLIMIT_DATA) != RLIM_INFINITY;
}

bool can_map(std::size_t bytes, int protection) {
  void* block = mmap(nullptr, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) return false;
  munmap(block, bytes);
  return true;
}

void write_text(int descriptor, const std::string& text) {
  [[maybe_unused]] const auto written = write(descriptor, text.data(), text.size());
}

void on_crash(int number) {
  if (errno == ENOMEM || !can_map(kMargin, PROT_READ | PROT_WRITE)) {
    while (reporting.test_and_set()) pause();  // another thread is about to exit
    write_text(STDERR_FILENO, report->error);
    write_text(STDOUT_FILENO, report->output);
    _exit(report->exit_code);
  }
  sigaction(number, &usual_actions[number], nullptr);
  raise(number);
}

}  // namespace

bool has_room_for_thread() {
  if (!is_capped()) return true;
  const rlim_t stack = soft_limit(RLIMIT_STACK);
  const std::size_t data = (stack == RLIM_INFINITY ? kUsualStack : stack) + kMargin;
  return can_map(data, PROT_READ | PROT_WRITE) && can_map(data + kRoomForThread, PROT_NONE);
}

void prepare_to_throw() { [[maybe_unused]] const volatile int count = std::uncaught_exceptions(); }

void report_memory_crashes(const std::string& output, const std::string& error, int exit_code) {
  if (exit_code < 1 || exit_code > 255) throw std::invalid_argument("exit_code must be 1 to 255");
  if (!is_capped()) return;
  const bool is_installed = report != nullptr;
  report = new Report{output, error, exit_code};
  if (is_installed) return;
  // The crash may be that the stack itself could not grow.
  static char spare_stack[1 << 16];
  stack_t stack{};
  stack.ss_sp = spare_stack;
  stack.ss_size = sizeof spare_stack;
  sigaltstack(&stack, nullptr);
  struct sigaction action{};
  action.sa_handler = on_crash;
  action.sa_flags = SA_ONSTACK;
  for (const int number : kCrashes) sigaction(number, &action, &usual_actions[number]);
}

}  // namespace fastbalance
