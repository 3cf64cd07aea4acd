#include "cells/cell_draw.hpp"

#include <algorithm>

#include "cells/flag_places.hpp"
#include "cells/row_pass.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kBlock = 2048, kLookAhead = 32;
constexpr Slot kSlotsInRun = 64;  // whole cache lines of urns, so that threads seldom share one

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

// An urn's units must be drawn in order, so each thread reads all the units and draws those of its
// own share of the urns. There is a power of two of shares.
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
                                  Urn<Count>* urns, std::uint64_t state, bool* taken) {
  for (std::size_t i = 0; i < kLookAhead; ++i) __builtin_prefetch(urns + slots[places[i]]);
  for (std::size_t i = 0; i < count; ++i) {
    __builtin_prefetch(urns + slots[places[i + kLookAhead]]);
    const std::size_t place = places[i];
    Urn<Count>& urn = urns[slots[place]];
    const std::uint64_t left = urn.left, wanted = urn.wanted;
    require(left > 0 && wanted <= left, "a cell has other units than were counted");
    const __uint128_t ticket = __uint128_t{random_bits(advanced(state, place))} * left;
    const bool take = static_cast<std::uint64_t>(ticket >> 64) < wanted;
    urn = {static_cast<Count>(left - 1), static_cast<Count>(wanted - take)};
    taken[place] = take;
  }
}

template <class Count>
void draw_share(const Units& units, Urn<Count>* urns, const Share share, std::uint64_t state,
                bool* taken) {
  Slot slots[kBlock] = {};
  std::uint16_t places[kBlock + kLookAhead] = {};
  for (std::size_t first = 0; first < units.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, units.size() - first);
    require(units.read_slots(first, count, slots), Units::kOutOfRange);
    const std::size_t found = share.pick(slots, count, places);
    draw_block(slots, places, found, urns, advanced(state, first), taken + first);
  }
}

}  // namespace

void draw(const Units& units, Urns urns, std::uint64_t seed, std::uint64_t first_position,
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
    std::visit(draw_from, urns);
  });
}

}  // namespace fastbalance::cells
