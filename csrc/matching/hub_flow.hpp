#pragma once

#include <algorithm>
#include <vector>

#include "matching/hub_network.hpp"
#include "support/monitor.hpp"

namespace fastbalance {

// The hubs' part of a flow that may leave excesses and deficits, and their prices.
template <class Price>
struct HubFlow {
  // Arcs come in opposite pairs, numbered 2k and 2k + 1.
  struct Arc {
    std::int32_t head;
    std::int64_t residual;
    Price cost;
  };

  // Fills every arc that the starting prices make profitable.
  template <class ToPrice>
  HubFlow(const HubNetwork& network, ToPrice to_price)
      : hub_excess(network.hub_supplies.begin(), network.hub_supplies.end()),
        arcs_from(hub_excess.size()) {
    for (const double price : network.hub_prices) hub_prices.push_back(to_price(price));
    hub_prices.resize(hub_excess.size());
    for (std::size_t k = 0; k < network.arc_tails.size(); ++k) {
      const std::int32_t tail = network.arc_tails[k], head = network.arc_heads[k];
      const Price cost = to_price(network.arc_costs[k]);
      arcs.push_back({head, network.arc_capacities[k], cost});
      arcs.push_back({tail, 0, -cost});
      arcs_from[tail].push_back(2 * k);
      arcs_from[head].push_back(2 * k + 1);
      if (reduced_cost(2 * k) < 0) fill_arc(2 * k);
    }
  }

  std::int32_t tail_of(std::int32_t arc) const { return arcs[arc ^ 1].head; }
  Price reduced_cost(std::int32_t arc) const {
    return arcs[arc].cost + hub_prices[arcs[arc].head] - hub_prices[tail_of(arc)];
  }
  void push_on_arc(std::int32_t arc, std::int64_t amount) {
    arcs[arc].residual -= amount;
    arcs[arc ^ 1].residual += amount;
  }
  void fill_arc(std::int32_t arc) {
    hub_excess[tail_of(arc)] -= arcs[arc].residual;
    hub_excess[arcs[arc].head] += arcs[arc].residual;
    push_on_arc(arc, arcs[arc].residual);
  }

  // Calls augment_from(hub) until no hub has an excess. False as soon as that or the monitor fails.
  template <class Augment>
  bool balance_hubs(Monitor& monitor, Augment augment_from) {
    std::vector<std::int32_t> sources;
    for (std::size_t hub = 0; hub < hub_excess.size(); ++hub) {
      if (hub_excess[hub] > 0) sources.push_back(hub);
    }
    const auto total_excess = [&] {
      double total = 0;
      for (const std::int32_t hub : sources) total += hub_excess[hub];
      return total;
    };
    const double at_start = total_excess();
    // Taking the hubs in turn lets their prices rise together.
    while (!sources.empty()) {
      monitor.report_fraction(1 - total_excess() / at_start);
      for (const std::int32_t hub : sources) {
        if (monitor.should_stop() || !augment_from(hub)) return false;
      }
      const auto is_balanced = [&](std::int32_t hub) { return hub_excess[hub] == 0; };
      sources.erase(std::remove_if(sources.begin(), sources.end(), is_balanced), sources.end());
    }
    return true;
  }

  std::vector<Price> hub_prices;
  std::vector<std::int64_t> hub_excess;
  std::vector<Arc> arcs;
  std::vector<std::vector<std::int32_t>> arcs_from;
};

}  // namespace fastbalance
