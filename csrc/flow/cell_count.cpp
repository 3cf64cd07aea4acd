#include "flow/cell_count.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

#include "support/span.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kRowsInTask = 1 << 17;
constexpr std::size_t kKeysInTask = 1 << 12;
constexpr int kMostTables = 8;
constexpr std::size_t kMostRanks = std::numeric_limits<std::int32_t>::max();
constexpr const char* kOutOfRange = "a code is outside its column's range";

std::size_t tasks_for(std::size_t items, std::size_t size) { return (items + size - 1) / size; }

// One byte a cell keeps the table in cache. A key is listed each time its byte wraps.
struct alignas(64) ByteCounts {
  std::vector<std::uint8_t> bytes;
  std::vector<std::uint32_t> wrapped;
};

// Adds the other tables into the first over a range of keys, and returns how many are occupied.
std::size_t merge(std::vector<ByteCounts>& tables, std::size_t first, std::size_t end,
                  std::vector<std::uint8_t>& carries) {
  std::uint8_t* __restrict sum = tables[0].bytes.data();
  std::uint8_t* __restrict carry = carries.data();
  for (std::size_t t = 1; t < tables.size(); ++t) {
    const std::uint8_t* __restrict more = tables[t].bytes.data();
    for (std::size_t key = first; key < end; ++key) {
      sum[key] += more[key];
      carry[key] += sum[key] < more[key];
    }
  }
  std::uint32_t occupied = 0;
  for (std::size_t key = first; key < end; ++key) occupied += (sum[key] | carry[key]) != 0;
  return occupied;
}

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
    const __uint128_t product = __uint128_t{key ^ (key >> 32)} * 0x9E3779B97F4A7C15;
    std::size_t at = static_cast<std::size_t>((product >> 64) ^ product ^ (product >> 32));
    for (;; ++at) {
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

void radix_sort(std::vector<Entry>& entries, std::uint64_t last_key) {
  constexpr int kBits = 11, kMask = (1 << kBits) - 1;
  std::vector<Entry> sorted(entries.size());
  for (int shift = 0; shift < 64 && last_key >> shift != 0; shift += kBits) {
    std::array<std::size_t, kMask + 2> next{};
    for (const Entry& entry : entries) ++next[(entry.key >> shift & kMask) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const Entry& entry : entries) sorted[next[entry.key >> shift & kMask]++] = entry;
    entries.swap(sorted);
  }
}

std::vector<std::uint64_t> rank_by_hashing(const Keys& keys, std::int32_t* ranks) {
  KeyNumbers numbers;
  std::int32_t* out = ranks;
  require(keys.for_each(0, keys.rows(), [&](std::uint64_t key) { *out++ = numbers.number(key); }),
          kOutOfRange);
  std::vector<std::uint64_t> occupied = std::move(numbers.keys);
  const auto count = static_cast<std::int32_t>(occupied.size());
  std::vector<Entry> entries(count);
  for (std::int32_t i = 0; i < count; ++i) entries[i] = {occupied[i], i};
  radix_sort(entries, keys.last());
  std::vector<std::int32_t> rank_of(count);
  for (std::int32_t i = 0; i < count; ++i) {
    occupied[i] = entries[i].key;
    rank_of[entries[i].number] = i;
  }
  for (std::int32_t* at = ranks; at != out; ++at) *at = rank_of[*at];
  return occupied;
}

}  // namespace

bool fits_a_table(const Keys& keys) {
  return keys.last() < std::min(16 * keys.rows() + 4096, kMostRanks);
}

bool tally(const Keys& keys, Monitor& monitor,
           const std::function<TallyOutput(std::size_t)>& allocate) {
  require(fits_a_table(keys), "the keys do not fit a table");
  const std::size_t size = keys.last() + 1, row_tasks = tasks_for(keys.rows(), kRowsInTask);
  ThreadPool pool(monitor);
  const std::size_t worth_having = std::min(row_tasks, 4 * keys.rows() / size);
  std::vector<ByteCounts> tables(
      std::clamp<std::size_t>(worth_having, 1, std::min(pool.size(), kMostTables)));
  std::atomic<std::size_t> next_task{0};
  std::atomic<bool> inside{true};
  pool.for_each(tables.size(), [&](std::size_t t, int) {
    tables[t].bytes.assign(size, 0);
    const auto count = [bytes = tables[t].bytes.data(), &wrapped = tables[t].wrapped](auto key) {
      if (__builtin_expect(++bytes[key] == 0, 0))
        wrapped.push_back(static_cast<std::uint32_t>(key));
    };
    for (std::size_t task; inside && (task = next_task++) < row_tasks && !monitor.should_stop();) {
      const std::size_t first = task * kRowsInTask;
      if (!keys.for_each(first, std::min(first + kRowsInTask, keys.rows()), count)) inside = false;
    }
  });
  if (!inside || monitor.stopped()) return false;

  // A carry stands for 256 rows. A key's first wrap becomes one, so that it shows as occupied.
  const std::size_t key_tasks = tasks_for(size, kKeysInTask);
  std::vector<std::uint8_t> carries(size, 0);
  std::vector<std::vector<std::uint32_t>> further_wraps(key_tasks);
  for (const ByteCounts& table : tables) {
    for (const std::uint32_t key : table.wrapped) {
      if (std::exchange(carries[key], 1)) further_wraps[key / kKeysInTask].push_back(key);
    }
  }
  std::vector<std::size_t> starts(key_tasks + 1, 0);
  const auto end_of = [&](std::size_t task) { return std::min((task + 1) * kKeysInTask, size); };
  const auto count_occupied = [&](std::size_t task, int) {
    starts[task + 1] = merge(tables, task * kKeysInTask, end_of(task), carries);
  };
  if (!pool.for_each(key_tasks, count_occupied)) return false;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const TallyOutput output = allocate(starts.back());
  return pool.for_each(key_tasks, [&](std::size_t task, int) {
    const std::size_t first = task * kKeysInTask, length = end_of(task) - first;
    std::vector<std::int64_t> counts(length);
    std::vector<std::uint64_t> occupied(length);
    const std::uint8_t *low = &tables[0].bytes[first], *high = &carries[first];
    for (std::size_t i = 0; i < length; ++i) counts[i] = low[i] + 256 * high[i];
    for (const std::uint32_t key : further_wraps[task]) counts[key - first] += 256;
    std::size_t found = 0;
    for (std::size_t i = 0; i < length; ++i) {
      occupied[found] = first + i;
      found += (counts[found] = counts[i]) != 0;
    }
    std::copy_n(counts.begin(), found, output.counts + starts[task]);
    keys.decode(occupied.data(), found, output.cells + starts[task] * keys.width());
  });
}

std::vector<std::uint64_t> rank(const Keys& keys, std::int32_t* ranks) {
  return fits_a_table(keys) ? rank_by_table(keys, ranks) : rank_by_hashing(keys, ranks);
}

}  // namespace fastbalance::cells
