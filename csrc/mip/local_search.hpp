#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "mip/columns.hpp"
#include "support/monitor.hpp"

namespace fastbalance::mip {

// Find whole numbers 0 <= x <= upper with row_lower <= matrix x <= row_upper, whose excess is
// at most `budget`. The excess is prices . x less its least value over the box.
struct RoundingProblem {
  Columns matrix;
  Span<double> row_lower;
  Span<double> row_upper;
  Span<double> upper;
  Span<double> prices;
  double budget;
};

struct RepairSettings {
  std::uint64_t seed;
  std::int64_t patience;      // the moves to look at without getting nearer, before giving up
  double cost_weight;         // what a unit of excess weighs against a unit of violation
  std::size_t max_excursion;  // the steps that it may stray from its nearest point
};

// Rounds `start` at random, then repairs it a unit at a time: a broken row moves the variable that
// does the least harm to the others, and rows that stay broken gain weight (as in Morris's breakout
// method).
std::optional<std::vector<double>> round_and_repair(const RoundingProblem& problem,
                                                    Span<double> start,
                                                    const RepairSettings& settings,
                                                    Monitor& monitor);

}  // namespace fastbalance::mip
