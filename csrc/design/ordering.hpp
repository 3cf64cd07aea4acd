#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

#include "design/problem.hpp"
#include "support/dense.hpp"

// The tree orders short lists millions of times. Mispredicted branches would take most of that
// time, so these do more comparisons and branch on none.
namespace fastbalance::design {

struct Least {
  double sum;
  double largest;
};

// The least `count` values, of which there must be that many. It may reorder the values.
template <int kCount = 1>
Least least_of(std::vector<double>& values, int count) {
  if constexpr (kCount > 8) {
    std::nth_element(values.begin(), values.begin() + count - 1, values.end());
    return {std::accumulate(values.begin(), values.begin() + count, 0.0), values[count - 1]};
  } else {
    if (count > kCount) return least_of<kCount + 1>(values, count);
    std::array<double, kCount> kept;
    kept.fill(kInfinity);
    for (const double value : values) {
      for (int at = kCount - 1; at > 0; --at) {
        kept[at] = std::min(kept[at], std::max(kept[at - 1], value));
      }
      kept[0] = std::min(kept[0], value);
    }
    return {std::accumulate(kept.begin(), kept.end(), 0.0), kept.back()};
  }
}

// Sorts by `key`, with `keys` as scratch. Items with equal keys keep their order.
template <class Item>
void sort_by_key(Item* items, int count, std::vector<double>& keys) {
  constexpr int kMostCounted = 48;
  if (count > kMostCounted) {
    return std::stable_sort(items, items + count,
                            [](const Item& a, const Item& b) { return a.key < b.key; });
  }
  Item unsorted[kMostCounted];
  keys.resize(count);
  for (int at = 0; at < count; ++at) keys[at] = (unsorted[at] = items[at]).key;
  int places[kMostCounted];
  count_smaller(keys.data(), count, places);
  std::uint64_t taken = 0;
  for (int at = 0; at < count; ++at) {
    int place = places[at];
    while (taken >> place & 1) ++place;
    taken |= std::uint64_t{1} << place;
    items[place] = unsorted[at];
  }
}

}  // namespace fastbalance::design
