#pragma once

#include "matching/pair_index.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance {

// A least-cost flow row → control → hub, over every pair that an index allows. Hubs are the levels
// of the balance columns, and have a small network of their own.
struct AssignmentProblem {
  Span<std::int64_t> row_supplies;
  Span<std::int32_t> row_exits;  // a hub that takes a row's supply unpaired, at no cost; or -1
  Span<std::int64_t> control_capacities;
  Span<std::int32_t> control_hubs;
  Span<std::int64_t> hub_supplies;  // negative for a demand
  Span<std::int32_t> arc_tails;
  Span<std::int32_t> arc_heads;
  Span<std::int64_t> arc_capacities;
  Span<double> arc_costs;
  // Any prices lead to the optimum; those of a similar problem lead there sooner.
  Span<double> hub_prices;
  // The slack that may be left, relative to the cost, where leaving it saves time.
  double tolerance;
  // The pairs that shortest paths may look at before an auction takes over.
  std::int64_t path_work;

  void check(const PairIndex& index) const;
};

enum class AssignmentStatus { kOptimal, kInfeasible, kStopped };

// An arc a → b of cost c has reduced cost c + price(b) − price(a). The prices certify that no flow
// costs less than this one's cost minus `slack`, which only rounding keeps above 0.
struct Assignment {
  AssignmentStatus status = AssignmentStatus::kStopped;
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> controls;
  std::vector<std::int64_t> amounts;
  std::vector<double> row_prices;
  std::vector<double> control_prices;
  std::vector<double> hub_prices;
  double slack = 0;
};

Assignment solve_assignment(const AssignmentProblem& problem, PairIndex& index, Monitor& monitor);

}  // namespace fastbalance
