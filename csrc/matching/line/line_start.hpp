#pragma once

#include "matching/line/line_state.hpp"

namespace fastbalance::line {

// Sends all supply the cheapest way at the hubs' prices, whatever that does to their balance, and
// sets each point's price as high as it can be. Takes about n log n steps.
void place_supply(LineState& line);

}  // namespace fastbalance::line
