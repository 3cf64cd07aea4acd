#include "cells/quotas.hpp"

#include <algorithm>
#include <vector>

#include "cells/byte_counts.hpp"
#include "cells/flag_places.hpp"
#include "cells/row_pass.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kBlock = 2048, kCountAhead = 24, kDrawAhead = 32;
constexpr Slot kSlotsInRun = 64;  // whole cache lines of quotas, so that threads seldom share one

bool count_slots(const Units& units, std::size_t first, std::size_t end,
                 const ByteCounts::Counter counter) {
  Slot slots[kBlock + kCountAhead] = {};
  for (; first < end; first += kBlock) {
    const std::size_t count = std::min(kBlock, end - first);
    if (!units.read_slots(first, count, slots)) return false;
    for (std::size_t i = 0; i < count; ++i) {
      __builtin_prefetch(counter.bytes + slots[i + kCountAhead]);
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
void fill_quotas(ByteCounts& counts, Quota<Count>* quotas) {
  counts.for_each_page([&](std::size_t page) {
    Count totals[ByteCounts::kKeysInPage];
    counts.read(page, totals);
    Quota<Count>* own = quotas + page * ByteCounts::kKeysInPage;
    for (std::size_t i = 0, end = counts.keys_in(page); i < end; ++i) own[i] = {totals[i], 0};
  });
}

// Steele, Lea and Flood's SplitMix generator, whose state can jump any number of steps.
std::uint64_t advanced(std::uint64_t state, std::uint64_t steps) {
  return state + steps * 0x9E3779B97F4A7C15;
}

std::uint64_t random_bits(std::uint64_t state) {
  std::uint64_t bits = state;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

// A quota's units must be drawn in order, so each thread reads all the units and draws those of its
// own share of the quotas. There is a power of two of shares.
struct Share {
  Slot index, of;

  // Writes the places, among `count` slots, of those in this share. Returns how many there are.
  std::size_t pick(const Slot* slots, std::size_t count, std::uint16_t* places) const {
    std::uint8_t flags[kBlock] = {};
    for (std::size_t i = 0; i < count; ++i) flags[i] = (slots[i] / kSlotsInRun & (of - 1)) == index;
    return list_flagged(flags, kBlock, places);
  }
};

// Not inlined, so that the loop has the registers to itself.
template <class Count>
[[gnu::noinline]] void draw_block(const Slot* slots, const std::uint16_t* places, std::size_t count,
                                  Quota<Count>* quotas, std::uint64_t state, bool* taken) {
  for (std::size_t i = 0; i < kDrawAhead; ++i) __builtin_prefetch(quotas + slots[places[i]]);
  for (std::size_t i = 0; i < count; ++i) {
    __builtin_prefetch(quotas + slots[places[i + kDrawAhead]]);
    const std::size_t place = places[i];
    Quota<Count>& quota = quotas[slots[place]];
    const std::uint64_t left = quota.left, wanted = quota.wanted;
    require(left > 0 && wanted <= left, "a cell has other units than were counted");
    const __uint128_t ticket = __uint128_t{random_bits(advanced(state, place))} * left;
    const bool take = static_cast<std::uint64_t>(ticket >> 64) < wanted;
    quota = {static_cast<Count>(left - 1), static_cast<Count>(wanted - take)};
    taken[place] = take;
  }
}

template <class Count>
void draw_share(const Units& units, Quota<Count>* quotas, const Share share, std::uint64_t state,
                bool* taken) {
  Slot slots[kBlock] = {};
  std::uint16_t places[kBlock + kDrawAhead] = {};
  for (std::size_t first = 0; first < units.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, units.size() - first);
    require(units.read_slots(first, count, slots), Units::kOutOfRange);
    const std::size_t found = share.pick(slots, count, places);
    draw_block(slots, places, found, quotas, advanced(state, first), taken + first);
  }
}

}  // namespace

void count_sides(const Units& units, int threads,
                 const std::function<Quotas(std::uint32_t)>& allocate) {
  units.check();
  require(units.size() <= UINT32_MAX, "there are too many units to count at once");
  Monitor monitor = to_the_end(units.size(), threads);
  ByteCounts counts(2 * units.n_cells, monitor);
  const auto reader = [&](std::size_t first, std::size_t end, ByteCounts::Counter counter) {
    return count_slots(units, first, end, counter);
  };
  require(counts.count(units.size(), reader), Units::kOutOfRange);
  std::visit([&](auto* quotas) { fill_quotas(counts, quotas); }, allocate(largest_total(counts)));
}

void draw(const Units& units, Quotas quotas, std::uint64_t seed, std::uint64_t first_position,
          int threads, bool* taken) {
  units.check();
  Monitor monitor = to_the_end(units.size(), threads);
  Slot shares = 1;
  while (2 * shares <= static_cast<Slot>(monitor.threads())) shares *= 2;
  ThreadPool(monitor).for_each(shares, [&](std::size_t share, int) {
    const auto draw_from = [&](auto* narrow) {
      draw_share(units, narrow, {static_cast<Slot>(share), shares}, advanced(seed, first_position),
                 taken);
    };
    std::visit(draw_from, quotas);
  });
}

}  // namespace fastbalance::cells
