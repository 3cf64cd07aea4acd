#include <cmath>

#include "pairs/tree_index.hpp"

namespace fastbalance {

double TreeIndex::distance(std::int32_t row, std::int32_t control) const {
  const double* from = points_.rows.data() + row * points_.dimensions;
  const double* to = points_.controls.data() + control * points_.dimensions;
  double squares = 0;
  for (std::size_t k = 0; k < points_.dimensions; ++k) {
    squares += (from[k] - to[k]) * (from[k] - to[k]);
  }
  return points_.squared ? squares : std::sqrt(squares);
}

// Rounding x and y to float32 moves |x − y| by at most ε(|x| + |y|) ≤ ε(2|x| + |x − y|).
TreeIndex::Query TreeIndex::start_query(std::int32_t row, Prices prices, double threshold) const {
  constexpr float kEpsilon = std::numeric_limits<float>::epsilon();
  const float* point = row_points_.data() + row * points_.dimensions;
  float squares = 0;
  for (std::size_t k = 0; k < points_.dimensions; ++k) squares += point[k] * point[k];
  const float margin = 2 * kEpsilon * std::sqrt(squares) + 1e-18f;
  const float shrink = 1 - kEpsilon * (8 + points_.dimensions);
  return {
      row, prices,
      ScreenQuery{point, points_.dimensions, points_.squared, margin, shrink, screened(threshold)}};
}

// `stride` is 1 for a leaf's ranks, and 2 for a node's low and high ranks.
std::uint32_t TreeIndex::within_calipers(std::int32_t row, const IntLanes* ranks,
                                         int stride) const {
  static constexpr IntLanes kBits{
      {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768}};
  std::int32_t outside = 0;
  for (std::size_t k = 0; k < rules_.n_calipers; ++k, ranks += stride) {
    const std::int32_t lowest = rules_.lowest[row * rules_.n_calipers + k];
    const std::int32_t highest = rules_.highest[row * rules_.n_calipers + k];
#pragma GCC unroll 1
    for (int lane = 0; lane < kLanes; ++lane) {
      const bool misses = (ranks[0].at[lane] > highest) | (ranks[stride - 1].at[lane] < lowest);
      outside |= -static_cast<std::int32_t>(misses) & kBits.at[lane];
    }
  }
  return ~outside;
}

std::uint32_t TreeIndex::open_lanes(const Query& query, std::int32_t leaf) const {
  const std::uint32_t open = screens_.points(query.probe, &leaves_[leaf * leaf_floats()]);
  if (open == 0 || rules_.n_calipers == 0) return open;
  return open & within_calipers(query.row, &leaf_links_[leaf * leaf_ints() + 1], 1);
}

std::uint32_t TreeIndex::open_lanes(const Query& query, std::int32_t node, Lanes& bounds) const {
  const std::uint32_t open = screens_.boxes(query.probe, &nodes_[node * node_floats()], bounds);
  if (open == 0 || rules_.n_calipers == 0) return open;
  return open & within_calipers(query.row, &node_links_[node * node_ints() + 1], 2);
}

std::size_t TreeIndex::scan(std::int32_t row, Prices prices, Shortlist& best) const {
  const Child root = roots_[rules_.row_strata[row]];
  if (root == kNoChild) return 0;
  Query query = start_query(row, prices, best.threshold());
  root < 0 ? scan_leaf(query, ~root, best) : scan_node(query, root, best);
  return query.stale;
}

void TreeIndex::scan_leaf(Query& query, std::int32_t leaf, Shortlist& best) const {
  std::uint32_t open = open_lanes(query, leaf);
  if (open == 0) return;
  const double threshold = best.threshold();
  for (; open != 0; open &= open - 1) {
    const std::int32_t control = leaf_links_[leaf * leaf_ints()].at[__builtin_ctz(open)];
    const double length = distance(query.row, control);
    const double value = length + query.prices[control];
    query.stale += value > threshold;
    best.offer(control, length, value);
  }
  query.probe.threshold = screened(best.threshold());
}

void TreeIndex::scan_node(Query& query, std::int32_t node, Shortlist& best) const {
  Lanes bounds;
  std::uint32_t open = open_lanes(query, node, bounds);
  const IntLanes& children = node_links_[node * node_ints()];
  while (open != 0) {
    // The nearest child goes first, to tighten the threshold; leaves after it are not worth
    // sorting.
    int lane = __builtin_ctz(open);
    if (children.at[lane] >= 0 || query.probe.threshold == INFINITY) {
      for (std::uint32_t rest = open & (open - 1); rest != 0; rest &= rest - 1) {
        const int other = __builtin_ctz(rest);
        lane = bounds.at[other] < bounds.at[lane] ? other : lane;
      }
    }
    open &= ~(1u << lane);
    if (bounds.at[lane] > query.probe.threshold) continue;
    const Child child = children.at[lane];
    child < 0 ? scan_leaf(query, ~child, best) : scan_node(query, child, best);
  }
}

void TreeIndex::sample(std::int32_t row, Prices prices, double limit, std::int64_t count,
                       std::uint64_t salt, std::vector<std::int32_t>& found) const {
  const Child root = roots_[rules_.row_strata[row]];
  if (root == kNoChild) return;
  Query query = start_query(row, prices, limit);
  query.probe.dimensions = 0;  // distance plays no part
  for (std::uint64_t dice = scramble(salt << 32 | row); count > 0; --count) {
    dice = scramble(dice + 1);
    const std::int32_t control = draw(query, root, limit, dice);
    if (control < 0) return;
    found.push_back(control);
  }
}

// A control priced below the limit, from a descent that takes the open lanes at random; or -1.
std::int32_t TreeIndex::draw(const Query& query, Child child, double limit,
                             std::uint64_t dice) const {
  Lanes bounds;
  std::uint32_t open = child < 0 ? open_lanes(query, ~child) : open_lanes(query, child, bounds);
  while (open != 0) {
    dice = scramble(dice + 1);
    std::uint32_t rest = open;
    for (auto skipped = (dice & 0xffff) * __builtin_popcount(open) >> 16; skipped > 0; --skipped) {
      rest &= rest - 1;
    }
    const int lane = __builtin_ctz(rest);
    open &= ~(1u << lane);
    if (child < 0) {
      const std::int32_t control = leaf_links_[~child * leaf_ints()].at[lane];
      if (query.prices[control] < limit) return control;
    } else {
      const Child next = node_links_[child * node_ints()].at[lane];
      if (const std::int32_t control = draw(query, next, limit, ~dice); control >= 0)
        return control;
    }
  }
  return -1;
}

}  // namespace fastbalance
