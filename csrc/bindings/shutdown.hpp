#pragma once

#include <pybind11/pybind11.h>

// Before 3.14, Python ends a daemon thread that asks for the GIL during shutdown by unwinding its
// stack, and C++ on that stack then aborts the process. Such a thread is left asleep instead, as
// later Pythons leave it.
namespace fastbalance::bindings {

// Covers every return from C++ to Python, that of an abandoned HiGHS or LEMON too.
void guard_shutdown();

void sleep_if_outlived();

// Holds the GIL for a call back into Python.
class WithGil {
  struct Guard {
    ~Guard() { sleep_if_outlived(); }
  };
  Guard while_acquiring_;
  pybind11::gil_scoped_acquire held_;
  Guard while_holding_;
};

}  // namespace fastbalance::bindings
