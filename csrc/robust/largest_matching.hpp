#pragma once

#include "robust/pair_graph.hpp"
#include "support/monitor.hpp"

namespace fastbalance::robust {

// A matching with the most pairs, unless the monitor stopped. This is push-relabel with double
// pushes and global relabelling, which stays quick where augmenting paths are long.
Pairs largest_matching(const PairGraph& graph, Monitor& monitor);

}  // namespace fastbalance::robust
