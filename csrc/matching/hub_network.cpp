#include "matching/hub_network.hpp"

#include <algorithm>
#include <numeric>

namespace fastbalance {
namespace {

template <class T>
bool all_within(Span<T> values, T low, T high) {
  return std::all_of(values.begin(), values.end(), [&](T x) { return x >= low && x <= high; });
}

std::int64_t sum(Span<std::int64_t> values) {
  return std::accumulate(values.begin(), values.end(), std::int64_t{0});
}

}  // namespace

std::int64_t HubNetwork::supply() const { return sum(row_supplies); }

void HubNetwork::check(std::size_t n_rows, std::size_t n_controls) const {
  const std::size_t n_hubs = hub_supplies.size(), n_arcs = arc_tails.size();
  require(row_supplies.size() == n_rows && (row_exits.empty() || row_exits.size() == n_rows) &&
              control_capacities.size() == n_controls && control_hubs.size() == n_controls &&
              (hub_prices.empty() || hub_prices.size() == n_hubs) && arc_heads.size() == n_arcs &&
              arc_capacities.size() == n_arcs && arc_costs.size() == n_arcs,
          "the network's arrays do not match the units");
  require(n_hubs > 0 && n_hubs < (1u << 29) && n_arcs < (1u << 29), "too few or too many hubs");
  for (const Span<std::int32_t> hubs : {control_hubs, arc_tails, arc_heads}) {
    require_indices(hubs, n_hubs, "a hub is out of range");
  }
  require(all_within<std::int32_t>(row_exits, -1, n_hubs - 1), "a hub is out of range");
  constexpr std::int64_t kMost = (1 << 30) - 1;
  require(all_within<std::int64_t>(row_supplies, 1, kMost) &&
              all_within<std::int64_t>(control_capacities, 1, kMost) &&
              all_within<std::int64_t>(arc_capacities, 0, kMost) &&
              all_within<std::int64_t>(hub_supplies, -kMost, kMost),
          "a supply or capacity is out of range");
  for (const Span<double> values : {arc_costs, hub_prices}) {
    require(all_within(values, -1e295, 1e295), "a cost or price is missing or too large");
  }
  require(supply() + sum(hub_supplies) == 0, "supply and demand differ");
}

}  // namespace fastbalance
