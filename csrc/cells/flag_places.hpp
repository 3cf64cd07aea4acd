#pragma once

#include <cstddef>
#include <cstdint>

namespace fastbalance::cells {

// Writes the rising places of the flags that are 1, and returns how many there are. Each flag is
// 0 or 1. `count` is a multiple of 8, at most 2^16, and `places` has room for that many.
std::size_t list_flagged(const std::uint8_t* flags, std::size_t count, std::uint16_t* places);

}  // namespace fastbalance::cells
