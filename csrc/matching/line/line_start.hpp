#pragma once

#include "matching/line/line_state.hpp"

namespace fastbalance::line {

// The same hubs, on a line where neighbours of one kind are joined in twos. Nothing is sent yet.
// It has a flow if the original has, and its best hub prices are near the original's.
LineState coarsened(const LineState& line);

// Starts from the hub prices and arc flows of the solved coarse line.
void adopt_hubs(LineState& line, const LineState& coarse);

// Sends all supply the cheapest way at the hubs' prices, whatever that does to their balance, and
// sets each point's price as high as it can be. Takes about n log n steps.
void place_supply(LineState& line);

}  // namespace fastbalance::line
