#pragma once

#include <cstdint>
#include <functional>

#include "support/span.hpp"

namespace fastbalance::cells {

template <class T>
struct BySide {
  T treated, controls;
};

// Writes the rising positions of the units taken, where allocate(their numbers) says.
void list_taken(Span<std::uint8_t> taken, Span<std::uint8_t> is_treated, int threads,
                const std::function<BySide<std::int64_t*>(BySide<std::size_t>)>& allocate);

}  // namespace fastbalance::cells
