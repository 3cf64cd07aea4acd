#include "cells/side_count.hpp"

#include <algorithm>
#include <vector>

#include "cells/byte_counts.hpp"
#include "cells/row_pass.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kBlock = 2048, kLookAhead = 24;

bool count_slots(const Units& units, std::size_t first, std::size_t end,
                 const ByteCounts::Counter counter) {
  Slot slots[kBlock + kLookAhead] = {};
  for (; first < end; first += kBlock) {
    const std::size_t count = std::min(kBlock, end - first);
    if (!units.read_slots(first, count, slots)) return false;
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(counter.bytes + slots[i + kLookAhead]);
      counter(slots[i]);
    }
  }
  return true;
}

std::uint32_t largest_total(ByteCounts& counts) {
  std::vector<std::uint32_t> in_page(counts.n_pages() + 1, 0);
  counts.for_each_page([&](std::size_t page) {
    std::uint32_t totals[ByteCounts::kKeysInPage] = {}, largest = 0;
    counts.read(page, totals);
    for (const std::uint32_t total : totals) largest = std::max(largest, total);
    in_page[page] = largest;
  });
  return *std::max_element(in_page.begin(), in_page.end());
}

template <class Count>
void fill_urns(ByteCounts& counts, Urn<Count>* urns) {
  counts.for_each_page([&](std::size_t page) {
    Count totals[ByteCounts::kKeysInPage];
    counts.read(page, totals);
    Urn<Count>* own = urns + page * ByteCounts::kKeysInPage;
    for (std::size_t i = 0, end = counts.keys_in(page); i < end; ++i) own[i] = {totals[i], 0};
  });
}

}  // namespace

void count_sides(const Units& units, int threads,
                 const std::function<Urns(std::uint32_t)>& allocate) {
  units.check();
  require(units.size() <= UINT32_MAX, "there are too many units to count at once");
  Monitor monitor = to_the_end(units.size(), threads);
  ByteCounts counts(2 * units.n_cells, monitor);
  const auto reader = [&](std::size_t first, std::size_t end, ByteCounts::Counter counter) {
    return count_slots(units, first, end, counter);
  };
  require(counts.count(units.size(), reader), Units::kOutOfRange);
  std::visit([&](auto* urns) { fill_urns(counts, urns); }, allocate(largest_total(counts)));
}

}  // namespace fastbalance::cells
