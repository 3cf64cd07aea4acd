#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "flow/basis_tree.hpp"
#include "flow/network_simplex.hpp"

namespace fastbalance::simplex {

using Wide = __int128;
using std::int32_t;
using std::int64_t;

constexpr int64_t kUnlimited = std::numeric_limits<int64_t>::max();
constexpr std::size_t kWorkBetweenPolls = 1 << 16;

// Costs below 2^bits keep every potential and reduced cost within the type.
template <class Cost>
int cost_bits(const Graph& graph) {
  return 8 * static_cast<int>(sizeof(Cost)) - 5 - std::ilogb(graph.supplies.size() + 1.0);
}

// A basis, which outlives a change of costs. Each node starts joined to an extra root by an
// artificial arc, numbered after the real ones.
class Basis {
 public:
  // If a monitor is given and stops, the basis is left unfinished and must not be used.
  explicit Basis(const Graph& graph, Monitor* monitor = nullptr)
      : n_arcs_(static_cast<int32_t>(graph.tails.size())),
        root_(static_cast<int32_t>(graph.supplies.size())),
        block_(std::max(16, static_cast<int32_t>(std::sqrt(n_arcs_)))),
        tree_(root_ + 1) {
    // Arcs usually come sorted by node. Dealing them out gives each block a fair sample.
    const int32_t stride = std::max(3, n_arcs_ / std::max(root_, 1));
    for (int32_t first = 0; first < stride; ++first) {
      for (int64_t arc = first; arc < n_arcs_; arc += stride) {
        if (monitor && original_.size() % kWorkBetweenPolls == 0 && monitor->should_stop()) return;
        original_.push_back(static_cast<int32_t>(arc));
        tails_.push_back(graph.tails[arc]);
        heads_.push_back(graph.heads[arc]);
        loads_.push_back({0, graph.capacities[arc]});
        directions_.push_back(graph.capacities[arc] > 0);
      }
    }
    for (int32_t node = 0; node < root_; ++node) {
      tree_.attach(node, root_, n_arcs_ + node, graph.supplies[node] >= 0);
      loads_.push_back({std::abs(graph.supplies[node]), kUnlimited});
    }
  }

  // Pivots to the optimum for cost_of(arc), and returns the potentials. An arc whose reduced cost
  // is wrong by at most `tolerance` is left alone.
  template <class Cost, class CostOf>
  std::vector<Cost> optimise(int bits, CostOf cost_of, Monitor& monitor, Cost tolerance = 0) {
    std::vector<Cost> costs(n_arcs_), potentials(root_ + 1);
    for (int32_t arc = 0; arc < n_arcs_; ++arc) costs[arc] = cost_of(original_[arc]);
    const Cost unmet_demand = (Cost{1} << bits) * (root_ + 1);
    tree_.refresh(root_, [&](int32_t at) {
      if (at == root_) return;
      const auto& node = tree_[at];
      const Cost artificial = node.arc_points_up ? 0 : unmet_demand;
      const Cost cost = node.arc < n_arcs_ ? costs[node.arc] : artificial;
      potentials[at] = potentials[node.parent] + (node.arc_points_up ? cost : -cost);
    });
    for (std::size_t next_poll = 0;;) {
      if (work_ >= next_poll) {
        if (monitor.should_stop()) break;
        next_poll = work_ + kWorkBetweenPolls;
      }
      const int32_t arc = entering_arc(costs, potentials, tolerance);
      if (arc == BasisTree::kNone) break;
      const Cost reduced = costs[arc] - potentials[tails_[arc]] + potentials[heads_[arc]];
      const int32_t moved = pivot(arc);
      if (moved == BasisTree::kNone) continue;
      const Cost shift = moved == tails_[arc] ? reduced : -reduced;
      work_ += tree_.refresh(moved, [&](int32_t at) { potentials[at] += shift; });
    }
    potentials.pop_back();
    return potentials;
  }

  // The arcs and nodes visited so far.
  std::size_t work() const { return work_; }

  std::vector<int64_t> flow() const {
    std::vector<int64_t> flow(n_arcs_);
    for (int32_t arc = 0; arc < n_arcs_; ++arc) flow[original_[arc]] = loads_[arc].flow;
    return flow;
  }

 private:
  struct Load {
    int64_t flow;
    int64_t capacity;
    int64_t room(bool forward) const { return forward ? capacity - flow : flow; }
  };

  // The best arc in the next block that has an improving one.
  template <class Cost>
  int32_t entering_arc(const std::vector<Cost>& costs, const std::vector<Cost>& potentials,
                       Cost tolerance) {
    int32_t best = BasisTree::kNone;
    Cost best_change = -tolerance;
    for (int64_t seen = 0; seen < n_arcs_ && best == BasisTree::kNone;) {
      const int32_t end = cursor_ + std::min(block_, n_arcs_ - cursor_);
      for (int32_t arc = cursor_; arc < end; ++arc) {
        const Cost change =
            directions_[arc] * (costs[arc] - potentials[tails_[arc]] + potentials[heads_[arc]]);
        if (change < best_change) {
          best_change = change;
          best = arc;
        }
      }
      seen += end - cursor_;
      work_ += end - cursor_;
      cursor_ = end == n_arcs_ ? 0 : end;
    }
    return best;
  }

  // Sends flow round the arc's cycle. Returns the top of the subtree that moved, if one did.
  int32_t pivot(int32_t arc) {
    const bool forward = directions_[arc] > 0;
    const int32_t from = forward ? tails_[arc] : heads_[arc];
    const int32_t to = forward ? heads_[arc] : tails_[arc];

    // The flow runs down from the apex to `from`, and up from `to`. Of the arcs that block it the
    // last on that walk leaves, which rules out cycling.
    int64_t room_down = kUnlimited, room_up = kUnlimited;
    int32_t block_down = BasisTree::kNone, block_up = BasisTree::kNone;
    int32_t down = from, up = to;
    for (; down != up; ++work_) {
      if (tree_[down].depth >= tree_[up].depth) {
        const int64_t room = loads_[tree_[down].arc].room(!tree_[down].arc_points_up);
        if (room < room_down) room_down = room, block_down = down;
        down = tree_[down].parent;
      } else {
        const int64_t room = loads_[tree_[up].arc].room(tree_[up].arc_points_up);
        if (room <= room_up) room_up = room, block_up = up;
        up = tree_[up].parent;
      }
    }
    const int64_t amount = std::min({room_down, room_up, loads_[arc].capacity});
    if (amount > 0) {
      loads_[arc].flow += forward ? amount : -amount;
      send_up(from, down, -amount);
      send_up(to, up, amount);
    }

    const bool leaves_up = block_up != BasisTree::kNone && room_up == amount;
    if (!leaves_up && loads_[arc].capacity == amount) {
      directions_[arc] = forward ? -1 : 1;
      return BasisTree::kNone;
    }
    const int32_t top = leaves_up ? block_up : block_down;
    const int32_t inner = leaves_up ? to : from;
    const int32_t leaving = tree_[top].arc;
    if (leaving < n_arcs_) directions_[leaving] = loads_[leaving].flow == 0 ? 1 : -1;
    directions_[arc] = 0;
    tree_.regraft(top, inner, leaves_up ? from : to, arc, inner == tails_[arc]);
    return inner;
  }

  void send_up(int32_t from, int32_t apex, int64_t amount) {
    for (int32_t at = from; at != apex; at = tree_[at].parent) {
      loads_[tree_[at].arc].flow += tree_[at].arc_points_up ? amount : -amount;
    }
  }

  const int32_t n_arcs_;
  const int32_t root_;
  const int32_t block_;
  BasisTree tree_;
  std::vector<int32_t> original_, tails_, heads_;
  std::vector<Load> loads_;
  std::vector<std::int8_t> directions_;  // 1 if the flow can rise, -1 if it can fall, 0 in the tree
  int32_t cursor_ = 0;
  std::size_t work_ = 0;
};

}  // namespace fastbalance::simplex
