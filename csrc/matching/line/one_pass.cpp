#include "matching/line/one_pass.hpp"

#include <algorithm>

namespace fastbalance {
namespace {

// Walk along the line, a step up at each control and `ratio` steps down at each treated unit. The
// steps across one height alternate, and some optimum pairs only neighbours among them. Each
// height that the walk ends above has one control to spare, chosen independently of the others.
struct Height {
  double last = 0;    // where the walk last crossed it
  double excess = 0;  // of sparing the latest control, over sparing the best one so far
  std::int64_t spared = -1;
};

void spare_controls(const double* positions, const std::uint8_t* is_treated, std::int64_t count,
                    std::int64_t ratio, std::uint8_t* used) {
  const std::int64_t n_treated = count - std::count(is_treated, is_treated + count, 0);
  const std::int64_t spare = count - n_treated - ratio * n_treated;
  require(spare >= 0, "a stratum has too few controls");
  std::vector<Height> heights(spare);
  std::int64_t level = 0;
  for (std::int64_t unit = 0; unit < count; ++unit) {
    used[unit] = !is_treated[unit];
    for (std::int64_t step = is_treated[unit] ? ratio : 1; step > 0; --step) {
      const std::int64_t crossed = is_treated[unit] ? --level : level++;
      if (crossed < 0 || crossed >= spare) continue;
      Height& height = heights[crossed];
      const double gap = positions[unit] - height.last;
      height.last = positions[unit];
      height.excess += is_treated[unit] ? gap : -gap;
      if (!is_treated[unit] && (height.spared < 0 || height.excess < 0)) {
        height.excess = 0;
        height.spared = unit;
      }
    }
  }
  for (const Height& height : heights) used[height.spared] = false;
}

}  // namespace

std::vector<std::uint8_t> controls_used_on_line(Span<double> positions,
                                                Span<std::uint8_t> is_treated,
                                                Span<std::int32_t> strata, std::int64_t ratio) {
  const std::size_t count = positions.size();
  require(is_treated.size() == count && strata.size() == count, "the arrays differ in length");
  require(ratio >= 1 && ratio <= INT32_MAX && count <= INT32_MAX, "the ratio is out of range");
  std::vector<std::uint8_t> used(count);
  for (std::size_t start = 0, end = 0; start < count; start = end) {
    while (end < count && strata[end] == strata[start]) ++end;
    spare_controls(&positions[start], &is_treated[start], end - start, ratio, &used[start]);
  }
  return used;
}

}  // namespace fastbalance
