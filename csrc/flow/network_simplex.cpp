#include "flow/network_simplex.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "flow/simplex_basis.hpp"

namespace fastbalance::simplex {

namespace {

void check(const Graph& graph, std::size_t n_costs) {
  const std::size_t n_arcs = graph.tails.size(), n_nodes = graph.supplies.size();
  require(graph.heads.size() == n_arcs && graph.capacities.size() == n_arcs && n_costs == n_arcs,
          "the arc arrays differ in length");
  require(n_arcs + n_nodes < std::numeric_limits<int32_t>::max(), "the network is too large");
  require_indices(graph.tails, n_nodes, "a tail is not a node");
  require_indices(graph.heads, n_nodes, "a head is not a node");
  for (const int64_t capacity : graph.capacities) require(capacity >= 0, "a capacity is negative");
  Wide net = 0, offered = 0;
  for (const int64_t supply : graph.supplies) {
    net += supply;
    offered += std::max<int64_t>(supply, 0);
  }
  require(net == 0, "the supplies do not sum to 0");
  require(offered < kUnlimited, "the supplies are too large");
}

}  // namespace

Solution<int64_t> solve(const Graph& graph, Span<int64_t> costs, Monitor& monitor) {
  check(graph, costs.size());
  const int bits = cost_bits<int64_t>(graph);
  const int64_t most = int64_t{1} << bits;
  for (const int64_t cost : costs) require(-most <= cost && cost <= most, "a cost is too large");
  Basis basis(graph);
  auto potentials = basis.optimise<int64_t>(bits, [&](int32_t arc) { return costs[arc]; }, monitor);
  return {basis.flow(), std::move(potentials)};
}

Solution<double> solve(const Graph& graph, Span<double> costs, Monitor& monitor) {
  check(graph, costs.size());
  double largest = 0;
  for (const double cost : costs) {
    require(std::isfinite(cost), "a cost is not finite");
    largest = std::max(largest, std::abs(cost));
  }
  const int exponent = largest > 0 ? std::ilogb(largest) + 1 : 0;
  Basis basis(graph);

  // Most pivots are made on 64 bits, rounded up so that no cycle turns negative.
  const int coarse = cost_bits<int64_t>(graph);
  const auto rounded_up = [&](int32_t arc) {
    return static_cast<int64_t>(std::ceil(std::ldexp(costs[arc], coarse - exponent)));
  };
  basis.optimise<int64_t>(coarse, rounded_up, monitor);

  // 128 bits hold most costs exactly, and finish from the same basis.
  const int fine = cost_bits<Wide>(graph);
  bool exact = true;
  const auto rounded_down = [&](int32_t arc) {
    double units = std::floor(std::ldexp(costs[arc], fine - exponent));
    if (costs[arc] < 0) units = std::min(units, -1.0);  // even if it underflowed
    exact &= std::ldexp(units, exponent - fine) == costs[arc];
    return static_cast<Wide>(units);
  };
  const std::vector<Wide> units = basis.optimise<Wide>(fine, rounded_down, monitor);

  std::vector<double> potentials;
  for (const Wide unit : units) {
    potentials.push_back(std::ldexp(static_cast<double>(unit), exponent - fine));
  }
  return {basis.flow(), std::move(potentials), exact ? 0 : std::ldexp(1.0, exponent - fine)};
}

}  // namespace fastbalance::simplex
