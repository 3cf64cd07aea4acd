#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "robust/event_heap.hpp"
#include "robust/pair_graph.hpp"
#include "support/monitor.hpp"

namespace fastbalance::robust {

// Grows a matching one pair at a time, so that it is the cheapest of its size at every size.
//
// This is successive shortest paths with one Dijkstra forest kept throughout. The reward for a
// pair rises; every unmatched treated unit roots a tree of the pairs that the reward just pays
// for; an augmentation dissolves only its own tree. So separate components never touch each
// other's work, and a pair is not even read until the reward reaches its cost.
class GrowingMatcher {
 public:
  GrowingMatcher(const PairGraph& graph, Monitor& monitor);

  void restart(Parabola cost);

  // False if no matching has that many pairs, if the monitor stopped, or if the steps since the
  // restart pass `most_work`.
  bool grow_to(std::int32_t count, double most_work = kInfinity);

  std::int32_t size() const { return static_cast<std::int32_t>(matched_.size()); }
  std::size_t work() const { return work_; }
  Pairs pairs() const;
  UnitPrices prices() const;

  // The size of the largest number handled since the restart, which sets the roundoff.
  double magnitude() const { return std::max(std::abs(first_cost_), std::abs(reward_)); }

 private:
  static constexpr std::int32_t kNone = -1;

  struct Link {
    double cost;
    std::int32_t other;
    std::int32_t pair;
  };

  // UnitPrices of treated units outside the forest and of controls inside it rise with the reward.
  // For those `dual` is reward - price, which stays put; for the others it is the price.
  struct Treated {
    double dual;
    std::int32_t first_link, n_links;
    std::int32_t root;  // kNone outside the forest
    std::int32_t next_in_tree;
    std::int32_t pair;
    std::uint32_t exits;  // from the forest; tells whether an offer is out of date
  };
  struct Control {
    double dual;
    double offer;  // the least cost + price over the forest, or less; -infinity inside the forest
    std::int32_t first_link, n_links;
    std::int32_t mate;
    std::int32_t bidder, bidder_pair;
    std::uint32_t bidder_exits;
  };

  void reset_treated(std::int32_t unit);
  void reset_control(std::int32_t unit);
  void find_next_pair();
  void admit_next_pair();
  void prefetch_beyond(std::int32_t pair) const;
  void take_offer(std::int32_t control, std::int32_t bidder, std::int32_t pair, double offer);
  bool renew_offer(std::int32_t control);
  void extend_tree(std::int32_t control);
  void augment(std::int32_t control);

  const PairGraph& graph_;
  Monitor& monitor_;
  std::vector<Treated> treated_;
  std::vector<Control> controls_;
  const std::unique_ptr<Link[]> treated_links_, control_links_;
  std::vector<std::int32_t> matched_;  // treated units
  std::vector<std::int32_t> seen_treated_, seen_controls_;
  EventHeap heap_;
  Parabola cost_{};
  double reward_ = 0;
  // Cursors that list the pairs by rising cost: outward from the vertex, or inward from the ends.
  std::int32_t low_ = 0, high_ = 0, next_pair_ = kNone;
  double first_cost_ = 0, next_cost_ = 0;
  std::size_t work_ = 0, next_poll_ = 0;
};

}  // namespace fastbalance::robust
