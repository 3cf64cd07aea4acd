#pragma once

#include <optional>
#include <vector>

#include "matching/hub_network.hpp"
#include "support/monitor.hpp"

namespace fastbalance::line {

// The units in order of stratum and position. Rows are numbered first, then controls.
struct Line {
  Span<std::int32_t> units;
  Span<double> positions;
  Span<std::int32_t> strata;
};

struct LineFlow {
  std::vector<std::int64_t> paired;  // how many pairs each unit on the line is in
  std::vector<double> prices;        // of those units
  std::vector<double> hub_prices;
  double slack;  // the most by which rounding the positions can have missed the optimum
};

// A least-cost flow on a feasible network, where any two units of a stratum may pair and their
// distance is that along the line. Gives nothing if the monitor stops it.
std::optional<LineFlow> solve(const HubNetwork& network, const Line& line, Monitor& monitor);

}  // namespace fastbalance::line
