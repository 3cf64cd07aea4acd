#include <cmath>

#include "pairs/spatial_order.hpp"
#include "pairs/tree_index.hpp"

namespace fastbalance {
namespace {

constexpr float kEmptyLane = std::numeric_limits<float>::quiet_NaN();
constexpr float kLargestFloat = 1e38f;

// A float no larger than `value`.
float rounded_down(double value) {
  if (value < -kLargestFloat) return -INFINITY;
  value = std::min<double>(value, kLargestFloat);
  return static_cast<float>(value - std::abs(value) * 0x1p-22 - 1e-37);
}

float least_of(const Lanes& lanes) {
  float least = INFINITY;
  for (const float value : lanes.at) least = value < least ? value : least;
  return least;
}

std::vector<double> usual_windows(const PairRules& rules) {
  std::vector<double> windows(rules.n_calipers, 1.0);
  for (std::size_t at = 0; at < rules.lowest.size(); ++at) {
    const double width = static_cast<double>(rules.highest[at]) - rules.lowest[at];
    windows[at % rules.n_calipers] += std::max(width, 0.0) / rules.n_rows();
  }
  return windows;
}

}  // namespace

TreeIndex::TreeIndex(const PairRules& rules, const Points& points, ThreadPool& pool)
    : PairIndex(rules), points_(points) {
  rules.check();
  require(points.rows.size() == n_rows() * points.dimensions &&
              points.controls.size() == n_controls() * points.dimensions,
          "points do not match the units");
  const std::vector<float> control_points = rescale();
  const std::vector<double> windows = usual_windows(rules);
  std::int32_t n_strata = 0;
  for (const Span<std::int32_t> strata : {rules.row_strata, rules.control_strata}) {
    for (const std::int32_t stratum : strata) n_strata = std::max(n_strata, stratum + 1);
  }

  const Cloud rows{rules.row_strata, row_points_.data(), points.dimensions, rules.lowest.data(),
                   windows};
  row_order_ = spatial_order(rows, n_strata, pool).units;
  const Cloud controls{rules.control_strata, control_points.data(), points.dimensions,
                       rules.ranks.data(), windows};
  const SpatialOrder order = spatial_order(controls, n_strata, pool);
  leaves_.reserve((order.units.size() / kLanes + n_strata) * leaf_floats());
  for (std::int32_t stratum = 0; stratum < n_strata; ++stratum) {
    const std::size_t start = order.stratum_starts[stratum];
    const std::size_t count = order.stratum_starts[stratum + 1] - start;
    roots_.push_back(add_subtree(order.units.data() + start, count, control_points.data()));
  }
}

// Centres the points and scales them below 1, so that float32 neither overflows nor wastes digits.
std::vector<float> TreeIndex::rescale() {
  const std::size_t dimensions = points_.dimensions;
  std::vector<double> centre(dimensions);
  for (std::size_t at = 0; at < points_.rows.size(); at += dimensions) {
    for (std::size_t k = 0; k < dimensions; ++k) centre[k] += points_.rows[at + k] / n_rows();
  }
  double reach = 0;
  for (const Span<double> side : {points_.rows, points_.controls}) {
    for (std::size_t at = 0; at < side.size(); at += dimensions) {
      for (std::size_t k = 0; k < dimensions; ++k) {
        require(std::abs(side[at + k]) < 1e140, "a coordinate is missing or too large");
        reach = std::max(reach, std::abs(side[at + k] - centre[k]));
      }
    }
  }
  const double scale = reach > 1e-140 ? std::ldexp(1.0, -std::ilogb(reach) - 1) : 1.0;
  value_scale_ = points_.squared ? scale * scale : scale;
  const auto to_floats = [&](Span<double> side) {
    std::vector<float> floats(side.size());
    for (std::size_t at = 0; at < side.size(); at += dimensions) {
      for (std::size_t k = 0; k < dimensions; ++k) {
        floats[at + k] = static_cast<float>((side[at + k] - centre[k]) * scale);
      }
    }
    return floats;
  };
  row_points_ = to_floats(points_.rows);
  return to_floats(points_.controls);
}

TreeIndex::Child TreeIndex::add_subtree(const std::int32_t* controls, std::size_t count,
                                        const float* points) {
  if (count == 0) return kNoChild;
  if (count <= kLanes) return add_leaf(controls, count, points);
  const auto node = static_cast<std::int32_t>(nodes_.size() / node_floats());
  nodes_.resize(nodes_.size() + node_floats());
  node_links_.resize(node_links_.size() + node_ints());
  const std::size_t capacity = child_capacity(count);
  for (int lane = 0; lane < kLanes; ++lane) {
    const std::size_t start = std::min(lane * capacity, count);
    const Child child = add_subtree(controls + start, std::min(capacity, count - start), points);
    node_links_[node * node_ints()].at[lane] = child;
    nodes_[node * node_floats()].at[lane] = child == kNoChild ? kEmptyLane : 0;
    if (child != kNoChild) enclose(child, node, lane);
  }
  return node;
}

TreeIndex::Child TreeIndex::add_leaf(const std::int32_t* controls, std::size_t count,
                                     const float* points) {
  const auto leaf = static_cast<std::int32_t>(leaves_.size() / leaf_floats());
  leaves_.resize(leaves_.size() + leaf_floats());
  leaf_links_.resize(leaf_links_.size() + leaf_ints());
  Lanes* floats = &leaves_[leaf * leaf_floats()];
  IntLanes* ints = &leaf_links_[leaf * leaf_ints()];
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const std::int32_t control = controls[std::min(lane, count - 1)];
    floats[0].at[lane] = lane < count ? 0 : kEmptyLane;
    ints[0].at[lane] = lane < count ? control : kNoChild;
    for (std::size_t k = 0; k < points_.dimensions; ++k) {
      floats[1 + k].at[lane] = points[control * points_.dimensions + k];
    }
    for (std::size_t k = 0; k < rules_.n_calipers; ++k) {
      ints[1 + k].at[lane] = rules_.ranks[control * rules_.n_calipers + k];
    }
  }
  return ~leaf;
}

// Sets the box in one lane of a node to cover that lane's child.
void TreeIndex::enclose(Child child, std::int32_t node, int lane) {
  const bool is_leaf = child < 0;
  const Lanes* floats = is_leaf ? &leaves_[~child * leaf_floats()] : &nodes_[child * node_floats()];
  const IntLanes* ints =
      is_leaf ? &leaf_links_[~child * leaf_ints()] : &node_links_[child * node_ints()];
  const auto used = std::find(ints->at, ints->at + kLanes, kNoChild) - ints->at;
  const auto cover = [&](const auto* from, auto* box, std::size_t axes) {
    for (std::size_t k = 0; k < axes; ++k) {
      const auto* lows = from[is_leaf ? 1 + k : 1 + 2 * k].at;
      const auto* highs = from[is_leaf ? 1 + k : 2 + 2 * k].at;
      box[1 + 2 * k].at[lane] = *std::min_element(lows, lows + used);
      box[2 + 2 * k].at[lane] = *std::max_element(highs, highs + used);
    }
  };
  cover(floats, &nodes_[node * node_floats()], points_.dimensions);
  cover(ints, &node_links_[node * node_ints()], rules_.n_calipers);
}

void TreeIndex::set_price_floor(Prices prices) {
  for (std::size_t leaf = 0; leaf < leaves_.size() / leaf_floats(); ++leaf) {
    const IntLanes& controls = leaf_links_[leaf * leaf_ints()];
    for (int lane = 0; lane < kLanes && controls.at[lane] != kNoChild; ++lane) {
      leaves_[leaf * leaf_floats()].at[lane] =
          rounded_down(prices[controls.at[lane]] * value_scale_);
    }
  }
  // Children are numbered after their parents.
  for (std::size_t node = nodes_.size() / node_floats(); node-- > 0;) {
    const IntLanes& children = node_links_[node * node_ints()];
    for (int lane = 0; lane < kLanes && children.at[lane] != kNoChild; ++lane) {
      const Child child = children.at[lane];
      nodes_[node * node_floats()].at[lane] =
          least_of(child < 0 ? leaves_[~child * leaf_floats()] : nodes_[child * node_floats()]);
    }
  }
}

float TreeIndex::screened(double threshold) const {
  return -rounded_down(-threshold * value_scale_);
}

}  // namespace fastbalance
