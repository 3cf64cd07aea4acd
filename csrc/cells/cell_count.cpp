#include "cells/cell_count.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>
#include <vector>

#include "cells/byte_counts.hpp"
#include "cells/radix_sort.hpp"
#include "support/span.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kRowsInStretch = 1 << 15;
constexpr std::size_t kKeysInCache = 1 << 19;  // with fewer, a lag only costs time
constexpr std::size_t kRowsOfLag = 32;

// Counts each key some rows after reading it, which gives its byte time to reach the cache.
bool count_with_lag(const Keys& keys, std::size_t first, std::size_t end,
                    const ByteCounts::Counter counter) {
  std::uint64_t waiting[kRowsOfLag];
  const std::size_t n_waiting = std::min(kRowsOfLag, end - first);
  const auto wait = [out = +waiting](std::uint64_t key) mutable { *out++ = key; };
  const auto take_turn = [counter, ring = +waiting, turn = 0u](std::uint64_t key) mutable {
    __builtin_prefetch(counter.bytes + key);
    counter(std::exchange(ring[turn++ % kRowsOfLag], key));
  };
  if (!keys.for_each(first, first + n_waiting, wait)) return false;
  if (!keys.for_each(first + n_waiting, end, take_turn)) return false;
  std::for_each_n(waiting, n_waiting, counter);
  return true;
}

// Writes the page's `n_occupied` cells and their counts.
void write_page(const Keys& keys, const ByteCounts& counts, std::size_t page,
                std::size_t n_occupied, const TallyOutput output) {
  std::int64_t totals[ByteCounts::kKeysInPage];
  std::uint64_t occupied[ByteCounts::kKeysInPage];
  counts.read(page, totals);
  // Every key is written, and the next overwrites it if it is empty: no branch to mispredict.
  for (std::size_t i = 0, found = 0; found < n_occupied; found += totals[i++] != 0) {
    occupied[found] = page * ByteCounts::kKeysInPage + i;
    output.counts[found] = totals[i];
  }
  keys.decode(occupied, n_occupied, output.cells);
}

// Writes the cells whose runs in the sorted keys start from `first` to `end`, and their lengths.
void write_runs(const Keys& keys, const std::uint64_t* sorted, std::size_t first, std::size_t end,
                std::size_t n_runs, const TallyOutput output) {
  if (n_runs == 0) return;
  std::vector<std::uint64_t> occupied(n_runs);
  for (std::size_t row = first, found = 0; found < n_runs; ++row) {
    occupied[found] = sorted[row];
    output.counts[found] = static_cast<std::int64_t>(row);
    found += row == 0 || sorted[row] != sorted[row - 1];
  }
  for (std::size_t i = 0; i + 1 < n_runs; ++i) {
    output.counts[i] = output.counts[i + 1] - output.counts[i];
  }
  const std::uint64_t* past = std::upper_bound(sorted + end, sorted + keys.rows(), occupied.back());
  output.counts[n_runs - 1] = (past - sorted) - output.counts[n_runs - 1];
  keys.decode(occupied.data(), n_runs, output.cells);
}

}  // namespace

bool tally(const Keys& keys, Monitor& monitor, const AllocateTally& allocate) {
  require(keys.fit_a_table(), "the keys do not fit a table");
  ByteCounts counts(keys.last() + 1, monitor);
  const auto reader = [&](std::size_t first, std::size_t end, ByteCounts::Counter counter) {
    return keys.last() < kKeysInCache ? keys.for_each(first, end, counter)
                                      : count_with_lag(keys, first, end, counter);
  };
  if (!counts.count(keys.rows(), reader)) return false;

  std::vector<std::size_t> starts(counts.n_pages() + 1, 0);
  const auto measure = [&](std::size_t page) { starts[page + 1] = counts.occupied(page); };
  if (!counts.for_each_page(measure)) return false;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const TallyOutput output = allocate(starts.back());
  return counts.for_each_page([&](std::size_t page) {
    const std::size_t start = starts[page];
    write_page(keys, counts, page, starts[page + 1] - start,
               {output.cells + start * keys.width(), output.counts + start});
  });
}

bool tally_by_sorting(const Keys& keys, std::uint64_t* room, Monitor& monitor,
                      const AllocateTally& allocate) {
  ThreadPool pool(monitor);
  const std::size_t n_stretches = (keys.rows() + kRowsInStretch - 1) / kRowsInStretch;
  const auto for_each_stretch = [&](auto visit) {
    return pool.for_each(n_stretches, [&](std::size_t stretch, int) {
      const std::size_t first = stretch * kRowsInStretch;
      visit(stretch, first, std::min(first + kRowsInStretch, keys.rows()));
    });
  };

  std::atomic<bool> inside{true};
  const auto write_keys = [&](std::size_t, std::size_t first, std::size_t end) {
    const auto write = [out = room + first](std::uint64_t key) mutable { *out++ = key; };
    if (inside && !keys.for_each(first, end, write)) inside = false;
  };
  if (!for_each_stretch(write_keys) || !inside) return false;
  const RadixSort sorter(room, room + keys.rows(), [](std::uint64_t key) { return key; });
  if (!sorter.sort(keys.rows(), pool)) return false;

  std::vector<std::size_t> starts(n_stretches + 1, 0);
  const auto count_runs = [&](std::size_t stretch, std::size_t first, std::size_t end) {
    std::size_t runs = first == 0;
    for (std::size_t row = first + runs; row < end; ++row) runs += room[row] != room[row - 1];
    starts[stretch + 1] = runs;
  };
  if (!for_each_stretch(count_runs)) return false;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const TallyOutput output = allocate(starts.back());
  return for_each_stretch([&](std::size_t stretch, std::size_t first, std::size_t end) {
    const std::size_t start = starts[stretch];
    write_runs(keys, room, first, end, starts[stretch + 1] - start,
               {output.cells + start * keys.width(), output.counts + start});
  });
}

}  // namespace fastbalance::cells
