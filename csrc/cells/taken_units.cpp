#include "cells/taken_units.hpp"

#include <algorithm>
#include <vector>

#include "cells/flag_places.hpp"
#include "cells/row_pass.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kUnitsInTask = 1 << 13;  // 16 bits must be able to count them

struct Stretch {
  const std::uint8_t *taken, *is_treated;
  std::size_t first, end;

  bool has(std::size_t unit, bool treated) const {
    return (taken[unit] != 0) & ((is_treated[unit] != 0) == treated);
  }
};

std::size_t count_side(const Stretch stretch, bool treated) {
  std::uint16_t count = 0;
  for (std::size_t unit = stretch.first; unit < stretch.end; ++unit) {
    count += stretch.has(unit, treated);
  }
  return count;
}

void list_side(const Stretch stretch, bool treated, std::int64_t* out, std::size_t count) {
  std::uint8_t flags[kUnitsInTask] = {};
  std::uint16_t places[kUnitsInTask];
  const std::size_t length = stretch.end - stretch.first;
  for (std::size_t i = 0; i < length; ++i) flags[i] = stretch.has(stretch.first + i, treated);
  // Another thread may have changed the caller's arrays since they were counted.
  require(list_flagged(flags, kUnitsInTask, places) == count, "the units changed while read");
  for (std::size_t i = 0; i < count; ++i)
    out[i] = static_cast<std::int64_t>(stretch.first + places[i]);
}

}  // namespace

void list_taken(Span<std::uint8_t> taken, Span<std::uint8_t> is_treated, int threads,
                const std::function<BySide<std::int64_t*>(BySide<std::size_t>)>& allocate) {
  require(taken.size() == is_treated.size(), "taken and is_treated differ in length");
  Monitor monitor = to_the_end(taken.size(), threads);
  ThreadPool pool(monitor);
  const std::size_t n_tasks = (taken.size() + kUnitsInTask - 1) / kUnitsInTask;
  const auto stretch_of = [&](std::size_t task) {
    const std::size_t first = task * kUnitsInTask;
    return Stretch{taken.data(), is_treated.data(), first,
                   std::min(first + kUnitsInTask, taken.size())};
  };

  std::vector<BySide<std::size_t>> counts(n_tasks), starts(n_tasks + 1, {0, 0});
  pool.for_each(n_tasks, [&](std::size_t task, int) {
    counts[task] = {count_side(stretch_of(task), true), count_side(stretch_of(task), false)};
  });
  for (std::size_t task = 0; task < n_tasks; ++task) {
    starts[task + 1] = {starts[task].treated + counts[task].treated,
                        starts[task].controls + counts[task].controls};
  }
  const BySide<std::int64_t*> out = allocate(starts.back());
  pool.for_each(n_tasks, [&](std::size_t task, int) {
    list_side(stretch_of(task), true, out.treated + starts[task].treated, counts[task].treated);
    list_side(stretch_of(task), false, out.controls + starts[task].controls, counts[task].controls);
  });
}

}  // namespace fastbalance::cells
