#pragma once

#include <cstdint>
#include <vector>

#include "support/monitor.hpp"
#include "support/span.hpp"

namespace fastbalance::simplex {

// 0 <= flow <= capacity on each arc, and outflow - inflow = supply at each node.
struct Graph {
  Span<std::int32_t> tails;
  Span<std::int32_t> heads;
  Span<std::int64_t> capacities;
  Span<std::int64_t> supplies;
};

// Unless the monitor stopped, `flow` meets as much of the supplies as any flow can, at least cost.
// An arc's reduced cost is cost - potentials[tail] + potentials[head].
template <class Cost>
struct Solution {
  std::vector<std::int64_t> flow;
  std::vector<Cost> potentials;
  // The flow is exactly optimal for the costs rounded down to multiples of this; 0 if unrounded.
  double resolution = 0;
};

// The primal network simplex method on strongly feasible trees (Cunningham, "A network simplex
// method"), with block pricing. All its arithmetic is on integers, so it needs no tolerances.
Solution<std::int64_t> solve(const Graph& graph, Span<std::int64_t> costs, Monitor& monitor);
Solution<double> solve(const Graph& graph, Span<double> costs, Monitor& monitor);

}  // namespace fastbalance::simplex
