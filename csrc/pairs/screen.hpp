#pragma once

#include <cstddef>
#include <cstdint>

namespace fastbalance {

// Screens test 16 controls, or 16 boxes of controls, at once in single precision. They only ever
// understate distance plus price, so what they reject is safely rejected.
constexpr int kLanes = 16;

struct alignas(64) Lanes {
  float at[kLanes];
};

struct ScreenQuery {
  const float* point;
  std::size_t dimensions;
  bool squared;
  float margin;  // covers rounding the coordinates
  float shrink;  // covers rounding in the sums
  float threshold;
};

struct Screens {
  // `block` is the prices, then one Lanes for each coordinate. Returns a bit for each lane that
  // may be within the threshold. A NaN price marks an empty lane.
  std::uint32_t (*points)(const ScreenQuery& probe, const Lanes* block);
  // `block` is the least prices, then each coordinate's low and high. Also writes the bounds.
  std::uint32_t (*boxes)(const ScreenQuery& probe, const Lanes* block, Lanes& bounds);
};

// The versions for the widest vector unit that this processor has.
Screens best_screens();

}  // namespace fastbalance
