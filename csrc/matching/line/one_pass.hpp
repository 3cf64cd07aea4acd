#pragma once

#include <cstdint>
#include <vector>

#include "support/span.hpp"

namespace fastbalance {

// Which controls a least-distance matching on a line uses, in linear time (Karp and Li, "Two
// special cases of the assignment problem"). Units come sorted by stratum, then by position. Each
// treated unit takes `ratio` controls, and every stratum must have enough.
std::vector<std::uint8_t> controls_used_on_line(Span<double> positions,
                                                Span<std::uint8_t> is_treated,
                                                Span<std::int32_t> strata, std::int64_t ratio);

}  // namespace fastbalance
