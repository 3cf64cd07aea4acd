#pragma once

#include "pairs/pair_index.hpp"
#include "pairs/screen.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance {

struct Points {
  Span<double> rows;      // rows × dimensions
  Span<double> controls;  // controls × dimensions
  std::size_t dimensions;
  bool squared;
};

// Euclidean distances, searched in a 16-way tree of boxes for each stratum. A box knows its least
// price and its range of caliper ranks. Screens run in float32, and decisions in float64.
class TreeIndex final : public PairIndex {
 public:
  TreeIndex(const PairRules& rules, const Points& points, ThreadPool& pool);

  void set_price_floor(Prices prices) override;
  std::size_t scan(std::int32_t row, Prices prices, Shortlist& best) const override;
  void sample(std::int32_t row, Prices prices, double limit, std::int64_t count, std::uint64_t salt,
              std::vector<std::int32_t>& found) const override;
  double distance(std::int32_t row, std::int32_t control) const override;
  std::vector<std::int32_t> row_order() const override { return row_order_; }

 private:
  // A node's number, or the complement of a leaf's.
  using Child = std::int32_t;
  static constexpr Child kNoChild = INT32_MIN;

  struct alignas(64) IntLanes {
    std::int32_t at[kLanes];
  };
  struct Query {
    std::int32_t row;
    Prices prices;
    ScreenQuery probe;
    std::size_t stale = 0;
  };

  std::vector<float> rescale();
  Child add_subtree(const std::int32_t* controls, std::size_t count, const float* points);
  Child add_leaf(const std::int32_t* controls, std::size_t count, const float* points);
  void enclose(Child child, std::int32_t node, int lane);

  Query start_query(std::int32_t row, Prices prices, double threshold) const;
  float screened(double threshold) const;
  std::uint32_t open_lanes(const Query& query, std::int32_t leaf) const;
  std::uint32_t open_lanes(const Query& query, std::int32_t node, Lanes& bounds) const;
  std::uint32_t within_calipers(std::int32_t row, const IntLanes* ranks, int stride) const;
  void scan_leaf(Query& query, std::int32_t leaf, Shortlist& best) const;
  void scan_node(Query& query, std::int32_t node, Shortlist& best) const;
  std::int32_t draw(const Query& query, Child child, double limit, std::uint64_t dice) const;

  std::size_t leaf_floats() const { return 1 + points_.dimensions; }
  std::size_t leaf_ints() const { return 1 + rules_.n_calipers; }
  std::size_t node_floats() const { return 1 + 2 * points_.dimensions; }
  std::size_t node_ints() const { return 1 + 2 * rules_.n_calipers; }

  const Points points_;
  const Screens screens_ = best_screens();
  double value_scale_ = 1;  // from distances and prices to their float32 forms
  std::vector<float> row_points_;
  std::vector<std::int32_t> row_order_;
  std::vector<Child> roots_;
  std::vector<Lanes> leaves_;         // prices, then coordinates
  std::vector<IntLanes> leaf_links_;  // controls, then ranks
  std::vector<Lanes> nodes_;          // least prices, then low and high coordinates
  std::vector<IntLanes> node_links_;  // children, then low and high ranks
};

}  // namespace fastbalance
