#pragma once

#include <cstdint>

#include "support/span.hpp"

namespace fastbalance {

// A pair is allowed if both units share a stratum, and for each caliper the control's rank lies in
// the row's window. Ranks make every caliper test an exact comparison of integers.
struct PairRules {
  Span<std::int32_t> row_strata;
  Span<std::int32_t> control_strata;  // negative for a control that no row may use
  std::size_t n_calipers = 0;
  Span<std::int32_t> lowest;   // rows × calipers
  Span<std::int32_t> highest;  // rows × calipers
  Span<std::int32_t> ranks;    // controls × calipers

  std::int32_t n_rows() const { return static_cast<std::int32_t>(row_strata.size()); }
  std::int32_t n_controls() const { return static_cast<std::int32_t>(control_strata.size()); }

  bool allows(std::int32_t row, std::int32_t control) const {
    if (row_strata[row] != control_strata[control]) return false;
    for (std::size_t k = 0; k < n_calipers; ++k) {
      const std::int32_t rank = ranks[control * n_calipers + k];
      if (rank < lowest[row * n_calipers + k] || rank > highest[row * n_calipers + k]) return false;
    }
    return true;
  }

  void check() const {
    const std::size_t units = row_strata.size() + control_strata.size();
    require(units < (1u << 29), "too many units");
    require_indices(row_strata, units, "a stratum is out of range");
    for (const std::int32_t stratum : control_strata) {
      require(stratum < static_cast<std::int32_t>(units), "a stratum is out of range");
    }
    require(lowest.size() == row_strata.size() * n_calipers && highest.size() == lowest.size() &&
                ranks.size() == control_strata.size() * n_calipers,
            "caliper arrays do not match the units");
  }
};

}  // namespace fastbalance
