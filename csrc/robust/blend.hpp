#pragma once

#include "robust/corner.hpp"

namespace fastbalance::robust {

// A matching between two corners, with as great a Z as a greedy choice finds.
//
// The two differ by separate alternating paths and cycles, and any choice of those that keeps the
// size is a matching too. With tied outcomes there are many, which fill in the hull's long edges.
Corner blend(const PairGraph& graph, double sign, const Corner& left, const Corner& right);

}  // namespace fastbalance::robust
