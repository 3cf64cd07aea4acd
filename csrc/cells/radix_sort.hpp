#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "support/thread_pool.hpp"

namespace fastbalance::cells {

// Sorts items by their 64-bit key_of(item), in linear time. The highest bits split them into runs
// that fit the cache, and each run is then sorted from its lowest bits up.
template <class Item, class KeyOf>
class RadixSort {
 public:
  // `spare` is as long as `items`, and is overwritten.
  RadixSort(Item* items, Item* spare, KeyOf key_of) : items_(items), spare_(spare), key_(key_of) {}

  // False if the pool's monitor stopped it.
  bool sort(std::size_t count, ThreadPool& pool) const {
    return sort(count, [&](std::size_t runs, auto sort_run) {
      return pool.for_each(runs, [&](std::size_t run, int) { sort_run(run); });
    });
  }

  void sort(std::size_t count) const { sort(count, in_turn); }

 private:
  static constexpr std::size_t kFew = 64, kInCache = (1 << 19) / sizeof(Item);
  static constexpr int kSplitBits = 8, kMostBits = 11;
  using Ends = std::array<std::size_t, 1 << kMostBits>;

  static constexpr auto in_turn = [](std::size_t runs, auto sort_run) {
    for (std::size_t run = 0; run < runs; ++run) sort_run(run);
    return true;
  };

  template <class ForEach>
  bool sort(std::size_t count, ForEach for_each) const {
    const int bits = varying_bits(count);
    if (bits == 0) return true;
    if (count <= kFew) {
      std::sort(items_, items_ + count, [&](Item a, Item b) { return key_(a) < key_(b); });
      return true;
    }
    if (count <= kInCache) {
      sort_from_lowest(count, bits);
      return true;
    }
    Ends ends;
    deal(items_, spare_, count, std::max(bits - kSplitBits, 0), kSplitBits, ends);
    return for_each(std::size_t{1} << kSplitBits, [&](std::size_t run) {
      const std::size_t first = run == 0 ? 0 : ends[run - 1];
      RadixSort(spare_ + first, items_ + first, key_).sort(ends[run] - first);
      std::copy(spare_ + first, spare_ + ends[run], items_ + first);
    });
  }

  // The keys agree above this many bits.
  int varying_bits(std::size_t count) const {
    std::uint64_t varying = 0;
    for (std::size_t i = 1; i < count; ++i) varying |= key_(items_[i]) ^ key_(items_[0]);
    return varying == 0 ? 0 : 64 - __builtin_clzll(varying);
  }

  void sort_from_lowest(std::size_t count, int bits) const {
    const int passes = (bits + kMostBits - 1) / kMostBits, width = (bits + passes - 1) / passes;
    Item *from = items_, *to = spare_;
    Ends ends;
    for (int shift = 0; shift < bits; shift += width, std::swap(from, to)) {
      deal(from, to, count, shift, width, ends);
    }
    if (from != items_) std::copy_n(from, count, items_);
  }

  // A stable sort on `width` bits. Writes where the items with each value of them end.
  void deal(const Item* from, Item* to, std::size_t count, int shift, int width, Ends& ends) const {
    const std::size_t mask = (std::size_t{1} << width) - 1;
    std::fill_n(ends.begin(), mask + 1, 0);
    for (std::size_t i = 0; i < count; ++i) ++ends[key_(from[i]) >> shift & mask];
    for (std::size_t value = 0, first = 0; value <= mask; ++value) {
      const std::size_t size = std::exchange(ends[value], first);
      first += size;
    }
    for (std::size_t i = 0; i < count; ++i) to[ends[key_(from[i]) >> shift & mask]++] = from[i];
  }

  Item* const items_;
  Item* const spare_;
  const KeyOf key_;
};

}  // namespace fastbalance::cells
