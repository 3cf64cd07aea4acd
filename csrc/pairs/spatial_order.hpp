#pragma once

#include <cstdint>
#include <vector>

#include "support/span.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance {

// The units as the tree sees them.
struct Cloud {
  Span<std::int32_t> strata;
  const float* points;
  std::size_t dimensions;
  const std::int32_t* ranks;
  Span<double> windows;  // for each caliper, how many ranks a row usually allows
};

struct SpatialOrder {
  std::vector<std::int32_t> units;  // by stratum; those of a negative stratum are left out
  std::vector<std::size_t> stratum_starts;
};

// How many of `count` units go under each child of a node: the least power of 16 that suffices.
std::size_t child_capacity(std::size_t count);

// Orders each stratum by repeated splits along its widest direction, so that every aligned run of
// 16, 256, 4096, ... units is compact.
SpatialOrder spatial_order(const Cloud& cloud, std::size_t n_strata, ThreadPool& pool);

}  // namespace fastbalance
