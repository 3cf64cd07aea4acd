#pragma once

#include <cstdint>
#include <vector>

#include "design/limit_price.hpp"
#include "design/workspace.hpp"

namespace fastbalance::design {

// The sets of one size that agree with `standing`. None has an objective below `bound`.
struct SetNode {
  std::vector<std::int8_t> standing;
  int size;
  double bound;
};

// Depth-first branch and bound on the relaxation. A node ranks its candidates, treats the first,
// then bars it and treats the second, and so on until the bound rules out the rest.
class SetTree {
 public:
  explicit SetTree(Workspace& workspace) : work_(workspace), n_(workspace.panel.n) {}

  double bound(const SetNode& node);

  // Searches below the node for about `budget` of work, and returns the parts not reached.
  std::vector<SetNode> explore(const SetNode& node, std::int64_t budget);

 private:
  struct Candidate {
    double link;  // twice the sum of its pair terms with the chosen units
    double key;
    int unit;
  };
  struct Level {
    std::vector<Candidate> candidates;
    std::vector<double> room;  // left under each limit
    int count = 0;
    double q = 0;            // of the chosen units
    bool projected = false;  // which bound the keys are for
  };

  bool enter(const SetNode& node);
  void expand(int depth, int missing);
  void finish_with_pairs(const Level& level);
  void branch(const Level& level, int at, Level& child);
  bool drop_overloads(Level& level, int missing);
  double rank(Level& level, int missing);
  void price_limits(Level& level, int missing);
  double bound_from(const Level& level, int missing, double keys) const;
  void try_leaf(int first, int second);
  bool out_of_work() const { return work_.meter.spent() > deadline_; }
  void postpone(const Level& level, int from, double q);

  Workspace& work_;
  const int n_;
  int size_ = 0;
  double inherited_ = 0;
  double cutoff_ = 0;  // on q
  std::int64_t deadline_ = 0;
  std::int64_t pricing_work_ = 0;  // spent at the next node, since `bound` must not throw
  Set chosen_, leaf_;
  std::vector<Level> levels_;
  std::vector<SetNode> postponed_;
  std::vector<double> scratch_;
  std::vector<Loaded> loaded_;
};

}  // namespace fastbalance::design
