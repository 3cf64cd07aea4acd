#pragma once

#include "matching/hub_network.hpp"
#include "pairs/pair_index.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance {

struct AssignmentEffort {
  // The slack that may be left, relative to the cost, where leaving it saves time.
  double tolerance;
  // The pairs that shortest paths may look at before an auction takes over.
  std::int64_t path_work;
};

enum class AssignmentStatus { kOptimal, kInfeasible, kStopped };

// The prices certify that no flow costs less than this one's cost minus `slack`, which only
// rounding keeps above 0.
struct Assignment {
  AssignmentStatus status = AssignmentStatus::kStopped;
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> controls;
  std::vector<std::int64_t> amounts;
  std::vector<double> control_prices;
  std::vector<double> hub_prices;
  double slack = 0;
};

// A least-cost flow over every pair that the index allows.
Assignment solve_assignment(const HubNetwork& network, PairIndex& index, AssignmentEffort effort,
                            Monitor& monitor);

}  // namespace fastbalance
