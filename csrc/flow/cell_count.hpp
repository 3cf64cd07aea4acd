#pragma once

#include <cstdint>
#include <functional>

#include "flow/cell_keys.hpp"
#include "support/monitor.hpp"

namespace fastbalance::cells {

struct TallyOutput {
  std::uint64_t* cells;  // row by row
  std::int64_t* counts;
};

// Counts the rows of each occupied cell in one pass, and writes the cells in order where
// allocate(their number) says. False if a value is out of range or the monitor stopped it.
// The keys must fit a table.
bool tally(const Keys& keys, Monitor& monitor,
           const std::function<TallyOutput(std::size_t)>& allocate);

}  // namespace fastbalance::cells
