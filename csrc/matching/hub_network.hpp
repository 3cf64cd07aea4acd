#pragma once

#include <cstdint>

#include "support/span.hpp"

namespace fastbalance {

// A flow row → control → hub. Rows are treated units. Hubs are the levels of the balance columns,
// and have a small network of their own. An arc a → b of cost c has reduced cost
// c + price(b) − price(a).
struct HubNetwork {
  Span<std::int64_t> row_supplies;
  Span<std::int32_t> row_exits;  // a hub that takes a row's supply unpaired, at no cost; or -1
  Span<std::int64_t> control_capacities;
  Span<std::int32_t> control_hubs;
  Span<std::int64_t> hub_supplies;  // negative for a demand
  Span<std::int32_t> arc_tails;
  Span<std::int32_t> arc_heads;
  Span<std::int64_t> arc_capacities;
  Span<double> arc_costs;
  // Any prices lead to the optimum; those of a similar problem lead there sooner. None means 0.
  Span<double> hub_prices;

  std::int64_t supply() const;
  void check(std::size_t n_rows, std::size_t n_controls) const;
};

}  // namespace fastbalance
