#include "cells/cell_count.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>
#include <vector>

#include "cells/byte_counts.hpp"
#include "cells/radix_sort.hpp"
#include "support/hash.hpp"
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

constexpr std::size_t kMostRanks = INT32_MAX;
constexpr const char* kOutOfRange = "a code is outside its column's range";

std::vector<std::uint64_t> rank_by_table(const Keys& keys, std::int32_t* ranks) {
  std::vector<std::uint8_t> seen(keys.last() + 1, 0);
  std::int32_t* const end = ranks + keys.rows();
  const auto mark = [out = ranks, flags = seen.data()](std::uint64_t key) mutable {
    flags[key] = 1;
    *out++ = static_cast<std::int32_t>(key);
  };
  require(keys.for_each(0, keys.rows(), mark), kOutOfRange);
  const std::size_t count = seen.size() - std::count(seen.begin(), seen.end(), 0);
  std::vector<std::uint64_t> occupied(count + 1);
  // A byte of rank within each run of 256 keys, beside the run's own, keeps the table in cache.
  std::vector<std::int32_t> before_run(seen.size() / 256 + 1);
  std::int32_t next = 0;
  for (std::size_t key = 0; key < seen.size(); ++key) {
    if (key % 256 == 0) before_run[key / 256] = next;
    const int present = seen[key];
    seen[key] = static_cast<std::uint8_t>(next - before_run[key / 256]);
    occupied[next] = key;
    next += present;
  }
  occupied.pop_back();
  if (count == seen.size()) return occupied;
  for (std::int32_t* at = ranks; at != end; ++at) *at = before_run[*at >> 8] + seen[*at];
  return occupied;
}

// Numbers distinct keys as they are first seen.
class KeyNumbers {
 public:
  std::int32_t number(std::uint64_t key) {
    std::int32_t& slot = find(key);
    if (slot >= 0) return slot;
    require(keys.size() < kMostRanks, "there are too many occupied cells");
    const std::int32_t added = slot = static_cast<std::int32_t>(keys.size());
    keys.push_back(key);
    if (2 * keys.size() > slots_.size()) {
      slots_.assign(4 * slots_.size(), -1);
      for (std::int32_t i = 0; i <= added; ++i) find(keys[i]) = i;
    }
    return added;
  }

  std::vector<std::uint64_t> keys;

 private:
  std::int32_t& find(std::uint64_t key) {
    for (std::size_t at = scramble(key);; ++at) {
      std::int32_t& slot = slots_[at & (slots_.size() - 1)];
      if (slot < 0 || keys[slot] == key) return slot;
    }
  }

  std::vector<std::int32_t> slots_ = std::vector<std::int32_t>(1 << 12, -1);
};

struct Entry {
  std::uint64_t key;
  std::int32_t number;
};

std::vector<std::uint64_t> rank_by_hashing(const Keys& keys, std::int32_t* ranks) {
  KeyNumbers numbers;
  std::int32_t* out = ranks;
  require(keys.for_each(0, keys.rows(), [&](std::uint64_t key) { *out++ = numbers.number(key); }),
          kOutOfRange);
  std::vector<std::uint64_t> occupied = std::move(numbers.keys);
  const auto count = static_cast<std::int32_t>(occupied.size());
  std::vector<Entry> entries(count), spare(count);
  for (std::int32_t i = 0; i < count; ++i) entries[i] = {occupied[i], i};
  RadixSort(entries.data(), spare.data(), [](Entry entry) { return entry.key; }).sort(count);
  std::vector<std::int32_t> rank_of(count);
  for (std::int32_t i = 0; i < count; ++i) {
    occupied[i] = entries[i].key;
    rank_of[entries[i].number] = i;
  }
  for (std::int32_t* at = ranks; at != out; ++at) *at = rank_of[*at];
  return occupied;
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

std::vector<std::uint64_t> rank(const Keys& keys, std::int32_t* ranks) {
  return keys.fit_a_table() ? rank_by_table(keys, ranks) : rank_by_hashing(keys, ranks);
}

}  // namespace fastbalance::cells
