#pragma once

#include "matching/hub_flow.hpp"

namespace fastbalance::line {

// Positions and prices in whole steps, so that the very many ties on a line are exact.
using Price = __int128;

// The units as points on a line, each with an outlet to a hub: a control's own, or a row's exit.
// Flow passes freely between neighbours, so what the outlets send decides all the rest.
struct LineState : HubFlow<Price> {
  struct Outlet {
    std::int32_t hub;
    std::int32_t sent;
    std::int32_t room;
  };

  explicit LineState(HubFlow hubs) : HubFlow(std::move(hubs)) {}

  void append(Price position, std::int32_t supply, Outlet outlet, bool is_last_of_stratum) {
    positions.push_back(position);
    supplies.push_back(supply);
    outlets.push_back(outlet);
    ends_stratum.push_back(is_last_of_stratum);
  }

  const HubFlow& hubs() const { return *this; }
  std::int32_t size() const { return static_cast<std::int32_t>(positions.size()); }
  // The edge after a point leads to the next one, unless its stratum ends there.
  Price gap_after(std::int32_t point) const { return positions[point + 1] - positions[point]; }

  std::vector<Price> positions;
  std::vector<std::uint8_t> ends_stratum;
  std::vector<std::int32_t> supplies;
  std::vector<Outlet> outlets;
  std::vector<std::int64_t> rightward;  // the flow on the edge after each point
  std::vector<Price> prices;
};

}  // namespace fastbalance::line
