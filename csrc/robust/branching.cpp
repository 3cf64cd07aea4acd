#include "robust/branching.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <optional>

#include "robust/blend.hpp"
#include "robust/hull.hpp"
#include "robust/matcher.hpp"
#include "robust/reduced_costs.hpp"

namespace fastbalance::robust {

using std::int32_t;

namespace {

constexpr std::size_t kMostPairsHeld = 50'000'000;

// Some of a graph's pairs, with their units numbered afresh.
class Subgraph {
 public:
  Subgraph(const PairGraph& whole, const Pairs& pairs) {
    std::vector<int32_t> rows(whole.n_treated, -1), columns(whole.n_controls, -1);
    for (const int32_t pair : pairs) {
      int32_t &row = rows[whole.treated[pair]], &column = columns[whole.controls[pair]];
      treated_.push_back(row < 0 ? row = n_treated_++ : row);
      controls_.push_back(column < 0 ? column = n_controls_++ : column);
      differences_.push_back(whole.differences[pair]);
    }
  }
  PairGraph view() const { return {n_treated_, n_controls_, treated_, controls_, differences_}; }

 private:
  int32_t n_treated_ = 0, n_controls_ = 0;
  std::vector<int32_t> treated_, controls_;
  std::vector<double> differences_;
};

struct Subproblem {
  Pairs open, forced;
  Probe probe;
  double bound;
};

class BranchAndBound {
 public:
  BranchAndBound(const PairGraph& graph, double sign, Incumbent& best, double max_gap,
                 Monitor& monitor)
      : graph_(graph),
        sign_(sign),
        max_gap_(max_gap),
        count_(static_cast<int32_t>(best.corner.pairs->size())),
        best_(best),
        monitor_(monitor) {}

  double search(double most_work) {
    Pairs all(graph_.size());
    std::iota(all.begin(), all.end(), 0);
    stack_.push_back({std::move(all), {}, {best_.corner.own_target(), best_.corner.mean, -1}, 0});
    const std::size_t deepest = kMostPairsHeld / graph_.size();
    for (double work = 0; work < most_work && !stack_.empty() && stack_.size() <= deepest;) {
      Subproblem node = std::move(stack_.back());
      stack_.pop_back();
      work += static_cast<double>(node.open.size());
      if (can_prune(node) || !expand(node)) closed_ = std::max(closed_, node.bound);
      if (monitor_.should_stop()) break;
    }
    for (const Subproblem& node : stack_) closed_ = std::max(closed_, node.bound);
    return closed_;
  }

 private:
  bool can_prune(const Subproblem& node) const {
    return is_close_enough(best_.z, node.bound, max_gap_);
  }

  // Tightens the node's bound. True if it has no matching left, or has passed them to children.
  bool expand(Subproblem& node) {
    const int32_t wanted = count_ - static_cast<int32_t>(node.forced.size());
    if (wanted == 0) {
      best_.offer(measure(graph_, sign_, node.forced));
      return true;
    }
    const Subgraph subgraph(graph_, node.open);
    const PairGraph view = subgraph.view();
    Matcher matcher(view, {&wanted, 1}, monitor_);
    const auto solve = [&](const Probe& probe) -> std::optional<Corner> {
      matcher.restart(probe.cost(sign_));
      if (!matcher.solve(wanted)) return std::nullopt;
      Pairs pairs = node.forced;
      for (const int32_t pair : matcher.pairs()) pairs.push_back(node.open[pair]);
      return measure(graph_, sign_, std::move(pairs), probe.target, matcher.error());
    };

    TowardZero hull(count_, {});
    for (std::optional<Probe> probe = node.probe; probe; probe = hull.next(best_.z)) {
      const std::optional<Corner> corner = solve(*probe);
      if (!corner) return !monitor_.stopped();
      best_.offer(*corner);
      hull.add(*corner);
    }
    node.bound = std::min(node.bound, hull.bound());
    if (hull.left() && hull.right() && !can_prune(node)) {
      best_.offer(blend(graph_, sign_, *hull.left(), *hull.right()));
    }
    if (can_prune(node)) return false;

    if (hull.bound() < 0) node.probe = hull.bounding_probe();
    const std::optional<Corner> corner = solve(node.probe);
    if (!corner) return false;
    const Parabola cost = node.probe.cost(sign_);
    Pairs kept = fix_by_reduced_cost(view, cost, matcher.prices(), *corner, best_.z).pairs;
    for (int32_t& pair : kept) pair = node.open[pair];
    node.open = std::move(kept);
    if (!node.open.empty()) split(node, disputed_pair(node, hull));
    return true;
  }

  // The pair furthest from the target, among those that one corner has and the other lacks.
  int32_t disputed_pair(const Subproblem& node, const TowardZero& hull) const {
    Pairs disputed;
    if (hull.left() && hull.right()) {
      Pairs left = *hull.left()->pairs, right = *hull.right()->pairs, either;
      std::sort(left.begin(), left.end());
      std::sort(right.begin(), right.end());
      std::set_symmetric_difference(left.begin(), left.end(), right.begin(), right.end(),
                                    std::back_inserter(either));
      std::set_intersection(either.begin(), either.end(), node.open.begin(), node.open.end(),
                            std::back_inserter(disputed));
    }
    const Pairs& choices = disputed.empty() ? node.open : disputed;
    const auto distance = [&](int32_t pair) {
      return std::abs(sign_ * graph_.differences[pair] - node.probe.target);
    };
    return distance(choices.front()) > distance(choices.back()) ? choices.front() : choices.back();
  }

  void split(const Subproblem& node, int32_t pair) {
    Subproblem without{{}, node.forced, node.probe, node.bound}, with = without;
    with.forced.push_back(pair);
    for (const int32_t other : node.open) {
      if (other != pair) without.open.push_back(other);
      if (graph_.treated[other] != graph_.treated[pair] &&
          graph_.controls[other] != graph_.controls[pair]) {
        with.open.push_back(other);
      }
    }
    stack_.push_back(std::move(without));
    stack_.push_back(std::move(with));
  }

  const PairGraph& graph_;
  const double sign_, max_gap_;
  const int32_t count_;
  Incumbent& best_;
  Monitor& monitor_;
  std::vector<Subproblem> stack_;
  double closed_ = -kInfinity;  // the greatest bound of a node that was given up
};

}  // namespace

double branch_toward_zero(const PairGraph& graph, double sign, Incumbent& best, double most_work,
                          double max_gap, Monitor& monitor) {
  return BranchAndBound(graph, sign, best, max_gap, monitor).search(most_work);
}

}  // namespace fastbalance::robust
