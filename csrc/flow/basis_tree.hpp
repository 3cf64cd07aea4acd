#pragma once

#include <cstdint>
#include <vector>

namespace fastbalance {

// The spanning tree of a simplex basis, as parent links and lists of children.
class BasisTree {
 public:
  static constexpr std::int32_t kNone = -1;

  struct Node {
    std::int32_t parent = kNone;
    std::int32_t arc = kNone;  // joins the node to its parent
    std::int32_t depth = 0;
    std::int32_t first_child = kNone;
    std::int32_t next = kNone;
    std::int32_t previous = kNone;
    bool arc_points_up = true;
  };

  explicit BasisTree(std::size_t size) : nodes_(size) {}

  const Node& operator[](std::int32_t node) const { return nodes_[node]; }

  void attach(std::int32_t child, std::int32_t parent, std::int32_t arc, bool arc_points_up) {
    Node& node = nodes_[child];
    node.parent = parent;
    node.arc = arc;
    node.arc_points_up = arc_points_up;
    node.previous = kNone;
    node.next = nodes_[parent].first_child;
    if (node.next != kNone) nodes_[node.next].previous = child;
    nodes_[parent].first_child = child;
  }

  // Cuts off the subtree under `top` and hangs it from `parent` by its node `inner`.
  void regraft(std::int32_t top, std::int32_t inner, std::int32_t parent, std::int32_t arc,
               bool arc_points_up) {
    while (true) {
      const Node old = nodes_[inner];
      (old.previous == kNone ? nodes_[old.parent].first_child : nodes_[old.previous].next) =
          old.next;
      if (old.next != kNone) nodes_[old.next].previous = old.previous;
      attach(inner, parent, arc, arc_points_up);
      if (inner == top) return;
      parent = inner;
      inner = old.parent;
      arc = old.arc;
      arc_points_up = !old.arc_points_up;
    }
  }

  // Sets the depths under `top`, visiting each node after its parent. Returns how many there are.
  template <class Visit>
  std::size_t refresh(std::int32_t top, Visit visit) {
    std::size_t count = 1;
    for (std::int32_t at = top;; ++count) {
      Node& node = nodes_[at];
      node.depth = node.parent == kNone ? 0 : nodes_[node.parent].depth + 1;
      visit(at);
      if (node.first_child != kNone) {
        at = node.first_child;
        continue;
      }
      while (at != top && nodes_[at].next == kNone) at = nodes_[at].parent;
      if (at == top) return count;
      at = nodes_[at].next;
    }
  }

 private:
  std::vector<Node> nodes_;
};

}  // namespace fastbalance
