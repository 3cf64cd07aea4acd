#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

namespace fastbalance {

// The units that send flow to each hub, as a heap by price, so that a search that leaves a hub
// takes only the nearest. Prices only rise, so an entry is brought up to date at the top alone.
template <class Price>
class HubMembers {
 public:
  HubMembers(std::size_t n_hubs, std::size_t n_units) : heaps_(n_hubs), is_filed_(n_units) {}

  void file(std::int32_t hub, std::int32_t unit, Price price) {
    if (is_filed_[unit]) return;
    is_filed_[unit] = true;
    heaps_[hub].push_back({price, unit});
    std::push_heap(heaps_[hub].begin(), heaps_[hub].end());
  }

  // price_of(unit) is its price now, or nothing if it no longer sends flow.
  template <class PriceOf>
  std::optional<Price> least_price(std::int32_t hub, PriceOf price_of) {
    while (!heaps_[hub].empty()) {
      const Entry top = heaps_[hub].front();
      const std::optional<Price> price = price_of(top.unit);
      if (price == top.price) return price;
      take(hub);
      if (price) file(hub, top.unit, *price);
    }
    return std::nullopt;
  }

  // Removes the unit whose price least_price() gave.
  std::int32_t take(std::int32_t hub) {
    std::vector<Entry>& heap = heaps_[hub];
    const std::int32_t unit = heap.front().unit;
    std::pop_heap(heap.begin(), heap.end());
    heap.pop_back();
    is_filed_[unit] = false;
    return unit;
  }

 private:
  struct Entry {
    Price price;
    std::int32_t unit;
    bool operator<(const Entry& other) const { return price > other.price; }
  };

  std::vector<std::vector<Entry>> heaps_;
  std::vector<std::uint8_t> is_filed_;
};

}  // namespace fastbalance
