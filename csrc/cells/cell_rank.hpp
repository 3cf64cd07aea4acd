#pragma once

#include <cstdint>
#include <vector>

#include "cells/cell_keys.hpp"

namespace fastbalance::cells {

// Writes each row's rank among the occupied cells, and returns their keys in order.
std::vector<std::uint64_t> rank(const Keys& keys, std::int32_t* ranks);

}  // namespace fastbalance::cells
