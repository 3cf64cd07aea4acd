#include "flow/cell_draw.hpp"

#include <algorithm>

namespace fastbalance::cells {

namespace {

constexpr std::size_t kLookAhead = 32;

// Calls visit(unit, its entry in the table).
template <class Entry, class Visit>
void for_each_unit(const Units& units, Entry* table, Visit visit) {
  const std::size_t count = units.cells.size();
  require(units.is_treated.size() == count, "cells and is_treated differ in length");
  require_indices(units.cells, units.n_cells, "a unit's cell is out of range");
  const std::int32_t* cells = units.cells.data();
  const std::uint8_t* is_treated = units.is_treated.data();
  for (std::size_t unit = 0; unit < count; ++unit) {
    __builtin_prefetch(table + 2 * std::size_t(cells[std::min(unit + kLookAhead, count - 1)]));
    visit(unit, table[2 * std::size_t(cells[unit]) + (is_treated[unit] != 0)]);
  }
}

// The output of Steele, Lea and Flood's SplitMix generator at this step.
std::uint64_t random_bits(std::uint64_t seed, std::uint64_t step) {
  std::uint64_t bits = seed + step * 0x9E3779B97F4A7C15;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

}  // namespace

void count_sides(const Units& units, std::uint32_t* counts) {
  require(units.cells.size() <= UINT32_MAX, "there are too many units to count at once");
  for_each_unit(units, counts, [](std::size_t, std::uint32_t& count) { ++count; });
}

void draw(const Units& units, Urn* urns, std::uint64_t seed, std::uint64_t first_position,
          bool* taken) {
  bool counted = true;
  for_each_unit(units, urns, [&](std::size_t unit, Urn& urn) {
    const __uint128_t ticket = __uint128_t{random_bits(seed, first_position + unit)} * urn.left;
    const bool take = static_cast<std::uint32_t>(ticket >> 64) < urn.wanted;
    counted &= urn.left > 0;
    urn = {urn.left - 1, urn.wanted - take};
    taken[unit] = take;
  });
  require(counted, "a cell has more units than were counted");
}

}  // namespace fastbalance::cells
