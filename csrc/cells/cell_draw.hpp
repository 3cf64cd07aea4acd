#pragma once

#include <cstdint>

#include "cells/urns.hpp"

namespace fastbalance::cells {

// Takes a uniformly random subset from each urn in one pass (Knuth's selection sampling), and
// writes whether each unit was taken. A unit's luck depends only on the seed and its position,
// counted from `first_position`, so drawing a table piece by piece takes the same units.
void draw(const Units& units, Urns urns, std::uint64_t seed, std::uint64_t first_position,
          int threads, bool* taken);

}  // namespace fastbalance::cells
