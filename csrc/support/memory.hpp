#pragma once

#include <string>

namespace fastbalance {

// False if a cap on memory leaves too little for one more thread's stack and heap.
bool has_room_for_thread();

// A thread's first exception allocates its state, and the loader ends the process if that fails.
// Call this early, so that std::bad_alloc can still be thrown once memory is gone.
void prepare_to_throw();

// From now on, a crash that comes of a failed allocation writes these texts to standard output
// and standard error, and exits with this code. Any other crash takes its usual course.
// With no cap on memory, it does nothing.
void report_memory_crashes(const std::string& output, const std::string& error, int exit_code);

}  // namespace fastbalance
