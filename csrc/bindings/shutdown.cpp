#include "bindings/shutdown.hpp"

#include <atomic>
#include <chrono>
#include <exception>
#include <thread>

namespace fastbalance::bindings {
namespace {

std::atomic<std::thread::id> exiting_thread;
std::terminate_handler usual_handler = nullptr;

void before_shutdown() {
  if (exiting_thread.exchange(std::this_thread::get_id()) != std::thread::id()) return;
  usual_handler = std::get_terminate();
  std::set_terminate([] {
    sleep_if_outlived();
    usual_handler();
  });
}

}  // namespace

void guard_shutdown() {
  pybind11::module_::import("atexit").attr("register")(pybind11::cpp_function(&before_shutdown));
}

void sleep_if_outlived() {
  if (Py_IsInitialized() || std::this_thread::get_id() == exiting_thread.load()) return;
  while (true) std::this_thread::sleep_for(std::chrono::hours(1));
}

}  // namespace fastbalance::bindings
