#pragma once

#include <cstdint>

#include "support/span.hpp"

namespace fastbalance::cells {

// A unit's side is 0 for a control and 1 for a treated unit; the urns are indexed by 2 * cell +
// side.
struct Units {
  Span<std::int32_t> cells;
  Span<std::uint8_t> is_treated;
  std::size_t n_cells;
};

struct Urn {
  std::uint32_t left;    // units not yet seen
  std::uint32_t wanted;  // of those, how many to take
};

// Adds each unit to its urn.
void count_sides(const Units& units, Urn* urns, int threads);

// Takes a uniformly random subset from each urn in one pass (Knuth's selection sampling), and
// writes whether each unit was taken. A unit's luck depends only on the seed and its position,
// counted from `first_position`, so drawing a table piece by piece takes the same units.
void draw(const Units& units, Urn* urns, std::uint64_t seed, std::uint64_t first_position,
          int threads, bool* taken);

}  // namespace fastbalance::cells
