#include "cells/cell_rank.hpp"

#include <algorithm>
#include <utility>

#include "cells/radix_sort.hpp"
#include "support/hash.hpp"
#include "support/span.hpp"

namespace fastbalance::cells {

namespace {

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

std::vector<std::uint64_t> rank(const Keys& keys, std::int32_t* ranks) {
  return keys.fit_a_table() ? rank_by_table(keys, ranks) : rank_by_hashing(keys, ranks);
}

}  // namespace fastbalance::cells
