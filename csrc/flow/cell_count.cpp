#include "flow/cell_count.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "flow/byte_counts.hpp"
#include "support/span.hpp"

namespace fastbalance::cells {

namespace {

// Writes the page's `n_occupied` cells and their counts.
void write_page(const Keys& keys, const ByteCounts& counts, std::size_t page,
                std::size_t n_occupied, const TallyOutput output) {
  std::int64_t totals[ByteCounts::kKeysInPage];
  std::uint64_t occupied[ByteCounts::kKeysInPage];
  counts.read(page, totals);
  // Every key is written, and the next overwrites it if it is empty: no branch to mispredict.
  for (std::size_t i = 0, found = 0; found < n_occupied; found += totals[i++] != 0) {
    occupied[found] = page * ByteCounts::kKeysInPage + i;
    output.counts[found] = totals[i];
  }
  keys.decode(occupied, n_occupied, output.cells);
}

}  // namespace

bool tally(const Keys& keys, Monitor& monitor,
           const std::function<TallyOutput(std::size_t)>& allocate) {
  require(keys.fit_a_table(), "the keys do not fit a table");
  ByteCounts counts(keys.last() + 1, monitor);
  const auto reader = [&](std::size_t first, std::size_t end, ByteCounts::Counter counter) {
    return keys.for_each(first, end, counter);
  };
  if (!counts.count(keys.rows(), reader)) return false;

  std::vector<std::size_t> starts(counts.n_pages() + 1, 0);
  const auto measure = [&](std::size_t page) { starts[page + 1] = counts.occupied(page); };
  if (!counts.for_each_page(measure)) return false;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const TallyOutput output = allocate(starts.back());
  return counts.for_each_page([&](std::size_t page) {
    const std::size_t start = starts[page];
    write_page(keys, counts, page, starts[page + 1] - start,
               {output.cells + start * keys.width(), output.counts + start});
  });
}

}  // namespace fastbalance::cells
