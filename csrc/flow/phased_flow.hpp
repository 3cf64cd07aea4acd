#pragma once

#include <cstdint>
#include <vector>

#include "support/monitor.hpp"
#include "support/span.hpp"

namespace fastbalance::phased {

struct Network {
  Span<std::int32_t> tails;
  Span<std::int32_t> heads;
  Span<std::int64_t> costs;
  Span<std::int64_t> capacities;
  Span<std::int64_t> supplies;
};

enum class Status { kOptimal, kInfeasible, kStopped };

// An arc's reduced cost is cost - potentials[tail] + potentials[head].
struct Solution {
  Status status;
  std::vector<std::int64_t> flow;
  std::vector<std::int64_t> potentials;
  std::vector<std::uint8_t> blocked;  // if infeasible: the nodes that unsent supply can reach
};

// Successive shortest paths in phases (the primal-dual method of Ahuja, Magnanti and Orlin,
// "Network Flows", 9.8): one Dijkstra, then a maximum flow over the arcs that it made tight.
// There are few phases when the costs are small integers.
Solution solve(const Network& network, Monitor& monitor);

}  // namespace fastbalance::phased
