#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "support/monitor.hpp"
#include "support/span.hpp"

namespace fastbalance::line {

// Rows and controls, each in sorted order. A row may take the controls from its start up to its
// end, and lies just before the control numbered by its place. None of the three ever falls.
struct Windows {
  Span<double> row_positions;
  Span<double> control_positions;
  Span<std::int64_t> starts;
  Span<std::int64_t> ends;
  Span<std::int64_t> places;
};

// Gives `ratio` controls each to as many rows as can be, at the least total distance. Some optimum
// pairs in sorted order, so a dynamic program finds it, and it visits only a band of controls
// around each row. Returns rows × ratio controls, with -1 for a row left out; or nothing if the
// monitor stops it, or it would have to remember more than `most_choices` bits.
std::optional<std::vector<std::int32_t>> match_in_bands(const Windows& windows, std::int64_t ratio,
                                                        bool squared, double most_choices,
                                                        Monitor& monitor);

}  // namespace fastbalance::line
