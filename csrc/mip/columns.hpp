#pragma once

#include <cstdint>

#include "support/span.hpp"

namespace fastbalance::mip {

// A sparse matrix by column: column j has entries starts[j] to starts[j + 1], in rising rows.
struct Columns {
  Span<std::int64_t> starts;
  Span<std::int32_t> rows;
  Span<double> values;
  std::size_t n_rows;

  std::size_t size() const { return starts.size() - 1; }

  void check() const {
    require(!starts.empty() && starts[0] == 0 && rows.size() == values.size() &&
                starts[size()] == static_cast<std::int64_t>(rows.size()) && size() < INT32_MAX,
            "the matrix's arrays differ in length");
    for (std::size_t j = 0; j < size(); ++j) {
      require(starts[j] <= starts[j + 1], "the matrix's columns are out of order");
    }
    require_indices(rows, n_rows, "a row is out of range");
  }

  template <class Visit>
  void for_each(std::size_t column, Visit visit) const {
    for (std::int64_t at = starts[column], end = starts[column + 1]; at < end; ++at) {
      visit(rows[at], values[at]);
    }
  }
};

}  // namespace fastbalance::mip
