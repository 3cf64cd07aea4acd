#pragma once

#include <cstdint>
#include <vector>

namespace fastbalance::design {

struct Loaded {
  double value;
  double load;
};

// A Lagrange multiplier for choosing the `count` items of least value whose loads fit in `room`.
//
// At any price from 0 up, value + price · (load − room / count) sums to at most the value over a
// choice that fits. This price makes the least such sum nearly as large as it can be, and is 0 if
// the least values fit as they are. The items may be reordered. It adds to `work`.
double limit_price(std::vector<Loaded>& items, int count, double room, std::int64_t& work);

}  // namespace fastbalance::design
