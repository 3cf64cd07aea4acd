#pragma once

#include "pairs/pair_index.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance {

// Pairs in order of row. `complete` is false if the monitor or the cap ended the query early.
struct PairList {
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> controls;
  std::vector<double> distances;
  bool complete = true;
};

// Each row's cheapest controls by distance plus price, cheapest first: at most `counts[row]`, and
// none valued above `limits[row]`. Gives up once there are more than `cap` pairs in all.
PairList cheapest_pairs(PairIndex& index, Span<double> prices, Span<std::int64_t> counts,
                        Span<double> limits, std::size_t cap, ThreadPool& pool);

// For each row, up to `counts[row]` scattered controls priced below `limits[row]`.
PairList sample_pairs(PairIndex& index, Span<double> prices, Span<std::int64_t> counts,
                      Span<double> limits, std::uint64_t salt, ThreadPool& pool);

std::vector<double> pair_distances(const PairIndex& index, Span<std::int32_t> rows,
                                   Span<std::int32_t> controls);

}  // namespace fastbalance
