#include "pairs/pair_queries.hpp"

#include <atomic>
#include <cmath>
#include <numeric>

namespace fastbalance {
namespace {

constexpr std::size_t kRowsPerTask = 32;

Prices checked_prices(PairIndex& index, Span<double> prices, Span<std::int64_t> counts,
                      Span<double> limits) {
  const std::size_t n_rows = index.n_rows();
  require(prices.size() == static_cast<std::size_t>(index.n_controls()) &&
              counts.size() == n_rows && limits.size() == n_rows,
          "a query's arrays do not match the units");
  for (const double price : prices) require(std::isfinite(price), "a price is not finite");
  for (const double limit : limits) require(!std::isnan(limit), "a limit is missing");
  index.set_price_floor({prices.data()});
  return {prices.data()};
}

// Calls find(row, worker, controls) for every row that wants pairs, and gathers what it appends.
template <class Find>
PairList gather(const PairIndex& index, Span<std::int64_t> counts, std::size_t cap,
                ThreadPool& pool, Find find) {
  std::vector<std::int32_t> order = index.row_order();
  order.erase(
      std::remove_if(order.begin(), order.end(), [&](auto row) { return counts[row] <= 0; }),
      order.end());
  std::vector<std::vector<std::int32_t>> found((order.size() + kRowsPerTask - 1) / kRowsPerTask);
  std::vector<std::size_t> starts(index.n_rows() + 1);
  std::atomic<std::size_t> total{0};
  const auto rows_of = [&](std::size_t task) {
    const std::size_t first = task * kRowsPerTask;
    return Span<std::int32_t>(order.data() + first, std::min(kRowsPerTask, order.size() - first));
  };

  PairList pairs;
  pairs.complete = pool.for_each(found.size(), [&](std::size_t task, int worker) {
    std::vector<std::int32_t> controls;
    for (const std::int32_t row : rows_of(task)) {
      if (total + controls.size() > cap) break;
      const std::size_t before = controls.size();
      find(row, worker, controls);
      starts[row + 1] = controls.size() - before;
    }
    total += controls.size();
    found[task] = std::move(controls);
  });
  pairs.complete &= total <= cap;
  if (!pairs.complete) return pairs;

  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  pairs.rows.resize(total);
  pairs.controls.resize(total);
  pairs.distances.resize(total);
  pairs.complete = pool.for_each(found.size(), [&](std::size_t task, int) {
    auto next = found[task].begin();
    for (const std::int32_t row : rows_of(task)) {
      for (std::size_t at = starts[row]; at < starts[row + 1]; ++at, ++next) {
        pairs.rows[at] = row;
        pairs.controls[at] = *next;
        pairs.distances[at] = index.distance(row, *next);
      }
    }
  });
  return pairs;
}

}  // namespace

PairList cheapest_pairs(PairIndex& index, Span<double> prices, Span<std::int64_t> counts,
                        Span<double> limits, std::size_t cap, ThreadPool& pool) {
  const Prices checked = checked_prices(index, prices, counts, limits);
  std::vector<Shortlist> lists(pool.size());
  return gather(index, counts, cap, pool, [&](auto row, int worker, auto& controls) {
    Shortlist& best = lists[worker];
    best.reset(row, counts[row], limits[row]);
    index.scan(row, checked, best);
    best.finish();
    for (const Shortlist::Entry& entry : best.entries()) controls.push_back(entry.control);
  });
}

PairList sample_pairs(PairIndex& index, Span<double> prices, Span<std::int64_t> counts,
                      Span<double> limits, std::uint64_t salt, ThreadPool& pool) {
  const Prices checked = checked_prices(index, prices, counts, limits);
  return gather(index, counts, SIZE_MAX, pool, [&](auto row, int, auto& controls) {
    const std::size_t before = controls.size();
    const std::int64_t count = std::min<std::int64_t>(counts[row], 4ll * index.n_controls());
    index.sample(row, checked, limits[row], count, salt, controls);
    std::sort(controls.begin() + before, controls.end());
    controls.erase(std::unique(controls.begin() + before, controls.end()), controls.end());
  });
}

std::vector<double> pair_distances(const PairIndex& index, Span<std::int32_t> rows,
                                   Span<std::int32_t> controls) {
  require(rows.size() == controls.size(), "rows and controls differ in length");
  require_indices(rows, index.n_rows(), "a row is out of range");
  require_indices(controls, index.n_controls(), "a control is out of range");
  std::vector<double> distances(rows.size());
  for (std::size_t at = 0; at < rows.size(); ++at) {
    distances[at] = index.distance(rows[at], controls[at]);
  }
  return distances;
}

}  // namespace fastbalance
