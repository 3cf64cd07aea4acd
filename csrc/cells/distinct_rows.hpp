#pragma once

#include <cstdint>
#include <vector>

#include "support/span.hpp"

namespace fastbalance::cells {

struct DistinctRows {
  std::vector<std::int32_t> group;  // of each row, numbered in order of first appearance
  std::vector<std::int32_t> first;  // row of each group
};

// Groups the rows that agree bit for bit in two tables of `count` rows each.
DistinctRows distinct_rows(Span<double> numbers, Span<std::int32_t> codes, std::size_t count);

}  // namespace fastbalance::cells
