#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "cells/cell_keys.hpp"
#include "support/monitor.hpp"

namespace fastbalance::cells {

struct TallyOutput {
  std::uint64_t* cells;  // row by row
  std::int64_t* counts;
};

// Gives the room for this many cells.
using AllocateTally = std::function<TallyOutput(std::size_t)>;

// Counts the rows of each occupied cell in one pass, and writes the cells in order. False if a
// value is out of range or the monitor stopped it. The keys must fit a table.
bool tally(const Keys& keys, Monitor& monitor, const AllocateTally& allocate);

// The same for any keys. `room` has space for two a row.
bool tally_by_sorting(const Keys& keys, std::uint64_t* room, Monitor& monitor,
                      const AllocateTally& allocate);

// Writes each row's rank among the occupied cells, and returns their keys in order.
std::vector<std::uint64_t> rank(const Keys& keys, std::int32_t* ranks);

}  // namespace fastbalance::cells
