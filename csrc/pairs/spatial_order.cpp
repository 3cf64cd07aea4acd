#include "pairs/spatial_order.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "pairs/screen.hpp"

namespace fastbalance {
namespace {

struct Keyed {
  float key;
  std::int32_t unit;
};

struct Range {
  Keyed* first;
  std::size_t count;
};

constexpr std::size_t kSampleSize = 48;
constexpr std::size_t kUnitsPerTask = 4096;

// A caliper comes first while the range is much wider than its window, since it prunes outright.
std::size_t split_axis(const Cloud& cloud, Range range) {
  const std::size_t step = std::max<std::size_t>(range.count / kSampleSize, 1);
  const std::size_t n_calipers = cloud.windows.size();
  std::size_t axis = 0;
  double widest = cloud.dimensions > 0 ? 1.5 : -1;
  for (std::size_t k = 0; k < n_calipers; ++k) {
    std::int32_t low = INT32_MAX, high = INT32_MIN;
    for (std::size_t at = 0; at < range.count; at += step) {
      const std::int32_t rank = cloud.ranks[range.first[at].unit * n_calipers + k];
      low = std::min(low, rank);
      high = std::max(high, rank);
    }
    const double spread = (static_cast<double>(high) - low) / cloud.windows[k];
    if (spread > widest) widest = spread, axis = cloud.dimensions + k;
  }
  if (axis >= cloud.dimensions) return axis;

  widest = -1;
  const float* origin = cloud.points + range.first->unit * cloud.dimensions;
  for (std::size_t k = 0; k < cloud.dimensions; ++k) {
    float sum = 0, squares = 0, count = 0;
    for (std::size_t at = 0; at < range.count; at += step, ++count) {
      const float value = cloud.points[range.first[at].unit * cloud.dimensions + k] - origin[k];
      sum += value;
      squares += value * value;
    }
    const double spread = squares - sum * sum / count;
    if (spread > widest) widest = spread, axis = k;
  }
  return axis;
}

std::pair<Range, Range> split(const Cloud& cloud, Range range) {
  const std::size_t axis = split_axis(cloud, range);
  for (Keyed* item = range.first; item != range.first + range.count; ++item) {
    item->key = axis < cloud.dimensions
                    ? cloud.points[item->unit * cloud.dimensions + axis]
                    : cloud.ranks[item->unit * cloud.windows.size() + axis - cloud.dimensions];
  }
  const std::size_t capacity = child_capacity(range.count);
  const std::size_t left = (range.count + capacity - 1) / capacity / 2 * capacity;
  std::nth_element(range.first, range.first + left, range.first + range.count,
                   [](const Keyed& a, const Keyed& b) { return a.key < b.key; });
  return {{range.first, left}, {range.first + left, range.count - left}};
}

void split_fully(const Cloud& cloud, Range range) {
  if (range.count <= kLanes) return;
  const auto [left, right] = split(cloud, range);
  split_fully(cloud, left);
  split_fully(cloud, right);
}

void split_in_parallel(const Cloud& cloud, std::vector<Range> ranges, ThreadPool& pool) {
  while (!ranges.empty()) {
    std::vector<Range> halves(2 * ranges.size());
    const bool finished = pool.for_each(ranges.size(), [&](std::size_t at, int) {
      if (ranges[at].count <= kUnitsPerTask) return split_fully(cloud, ranges[at]);
      std::tie(halves[2 * at], halves[2 * at + 1]) = split(cloud, ranges[at]);
    });
    // Any order gives a correct tree, only a slower one.
    if (!finished) return;
    ranges.clear();
    std::copy_if(halves.begin(), halves.end(), std::back_inserter(ranges),
                 [](const Range& range) { return range.count > kLanes; });
  }
}

}  // namespace

std::size_t child_capacity(std::size_t count) {
  std::size_t capacity = kLanes;
  while (capacity * kLanes < count) capacity *= kLanes;
  return capacity;
}

SpatialOrder spatial_order(const Cloud& cloud, std::size_t n_strata, ThreadPool& pool) {
  SpatialOrder order;
  std::vector<std::size_t>& starts = order.stratum_starts;
  starts.assign(n_strata + 1, 0);
  for (const std::int32_t stratum : cloud.strata) {
    if (stratum >= 0) ++starts[stratum + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  std::vector<Keyed> items(starts.back());
  std::vector<std::size_t> next = starts;
  for (std::size_t unit = 0; unit < cloud.strata.size(); ++unit) {
    if (cloud.strata[unit] >= 0) items[next[cloud.strata[unit]]++].unit = unit;
  }
  std::vector<Range> ranges;
  for (std::size_t stratum = 0; stratum < n_strata; ++stratum) {
    const std::size_t count = starts[stratum + 1] - starts[stratum];
    if (count > kLanes) ranges.push_back({items.data() + starts[stratum], count});
  }
  if (cloud.dimensions + cloud.windows.size() > 0) split_in_parallel(cloud, ranges, pool);

  order.units.reserve(items.size());
  for (const Keyed& item : items) order.units.push_back(item.unit);
  return order;
}

}  // namespace fastbalance
