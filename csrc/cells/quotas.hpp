#pragma once

#include <cstdint>
#include <variant>

#include "support/span.hpp"

namespace fastbalance::cells {

// The units of one cell and side. Urns are read at random, so the narrower Count is, the faster.
template <class Count>
struct Urn {
  Count left;    // units not yet seen
  Count wanted;  // of those, how many to take
};

// Two urns for each cell: its controls, then its treated.
using Urns = std::variant<Urn<std::uint8_t>*, Urn<std::uint16_t>*, Urn<std::uint32_t>*>;

using Slot = std::uint32_t;  // an urn's place: 2 * cell + side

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

}  // namespace fastbalance::cells
