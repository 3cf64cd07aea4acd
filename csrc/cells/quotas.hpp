#pragma once

#include <cstdint>
#include <functional>
#include <variant>

#include "support/span.hpp"

namespace fastbalance::cells {

// What to draw from one cell and side. Quotas are read at random, so the narrower Count is, the
// faster.
template <class Count>
struct Quota {
  Count left;    // units not yet seen
  Count wanted;  // of those, how many to take
};

// Two quotas for each cell: its controls, then its treated.
using Quotas = std::variant<Quota<std::uint8_t>*, Quota<std::uint16_t>*, Quota<std::uint32_t>*>;

using Slot = std::uint32_t;  // a quota's place: 2 * cell + side

struct Units {
  static constexpr const char* kOutOfRange = "a unit's cell is out of range";

  Span<std::int32_t> cells;
  Span<std::uint8_t> is_treated;
  std::size_t n_cells;

  std::size_t size() const { return cells.size(); }

  void check() const {
    require(is_treated.size() == size(), "cells and is_treated differ in length");
    require(n_cells <= INT32_MAX, "there are too many cells");
  }

  // Writes the slots of `count` units. False if a cell is out of range.
  bool read_slots(std::size_t first, std::size_t count, Slot* __restrict slots) const {
    const std::int32_t* own_cells = cells.data() + first;
    const std::uint8_t* sides = is_treated.data() + first;
    const auto end = static_cast<Slot>(n_cells);
    Slot outside = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const auto cell = static_cast<Slot>(own_cells[i]);
      outside |= cell >= end;
      slots[i] = 2 * cell + (sides[i] != 0);
    }
    return outside == 0;
  }
};

// Counts the units into the quotas that allocate(the most in any one) gives, with none wanted.
void count_sides(const Units& units, int threads,
                 const std::function<Quotas(std::uint32_t)>& allocate);

// Takes a uniformly random subset for each quota in one pass (Knuth's selection sampling), and
// writes whether each unit was taken. A unit's luck depends only on the seed and its position,
// counted from `first_position`, so drawing a table piece by piece takes the same units.
void draw(const Units& units, Quotas quotas, std::uint64_t seed, std::uint64_t first_position,
          int threads, bool* taken);

}  // namespace fastbalance::cells
