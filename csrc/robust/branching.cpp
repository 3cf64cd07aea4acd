#include "robust/branching.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <optional>

#include "robust/hull.hpp"
#include "robust/matcher.hpp"

namespace fastbalance::robust {

using std::int32_t;

namespace {

constexpr int kMostPasses = 4;

// What changes when one component, or two that cancel in size, go from left to right.
struct Exchange {
  int32_t components[2];
  int32_t size = 0;
  double sum = 0, squares = 0;  // of offsets from the left corner's mean
};

class Components {
 public:
  explicit Components(int32_t n_units) : parents_(n_units) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }
  int32_t find(int32_t unit) {
    while (parents_[unit] != unit) unit = parents_[unit] = parents_[parents_[unit]];
    return unit;
  }
  void join(int32_t a, int32_t b) { parents_[find(a)] = find(b); }

 private:
  std::vector<int32_t> parents_;
};

// The moves that keep the size, largest first. Partners are chosen to make small steps.
std::vector<Exchange> balanced(const std::vector<Exchange>& changes) {
  std::vector<Exchange> moves, growing, shrinking;
  for (const Exchange& move : changes) {
    if (move.size != 0) (move.size > 0 ? growing : shrinking).push_back(move);
    if (move.size == 0 && (move.sum != 0 || move.squares != 0)) moves.push_back(move);
  }
  const auto by_sum = [](const Exchange& a, const Exchange& b) {
    return a.sum * a.size < b.sum * b.size;
  };
  std::stable_sort(growing.begin(), growing.end(), by_sum);
  std::stable_sort(shrinking.begin(), shrinking.end(), by_sum);
  for (std::size_t at = 0; at < growing.size(); ++at) {
    const Exchange &up = growing[at], &down = shrinking[at];
    moves.push_back(
        {{up.components[0], down.components[0]}, 0, up.sum + down.sum, up.squares + down.squares});
  }
  std::stable_sort(moves.begin(), moves.end(), [](const Exchange& a, const Exchange& b) {
    return std::abs(a.sum) > std::abs(b.sum);
  });
  return moves;
}

// What each component changes, at the place of the unit that names it.
std::vector<Exchange> changes_of(const PairGraph& graph, double sign, const Corner& left,
                                 const Corner& right, Components& components) {
  std::vector<Exchange> changes(graph.n_treated + graph.n_controls);
  for (const int32_t way : {-1, 1}) {
    for (const int32_t pair : *(way < 0 ? left : right).pairs) {
      const int32_t component = components.find(graph.treated[pair]);
      const double offset = sign * graph.differences[pair] - left.mean;
      Exchange& move = changes[component];
      move.components[0] = move.components[1] = component;
      move.size += way;
      move.sum += way * offset;
      move.squares += way * offset * offset;
    }
  }
  return changes;
}

// Makes or undoes each move that raises Z, and marks the components that end on the right.
std::vector<char> choose_greedily(const std::vector<Exchange>& moves, const Corner& left,
                                  int32_t n_units) {
  const auto count = static_cast<int32_t>(left.pairs->size());
  std::vector<char> moved(n_units);
  double shift = 0, square = left.variance, z = z_of(left.mean, left.variance, count);
  for (int pass = 0; pass < kMostPasses; ++pass) {
    for (const Exchange& move : moves) {
      const bool was_made = moved[move.components[0]];
      const double way = (was_made ? -1.0 : 1.0) / count;
      const double new_shift = shift + way * move.sum, new_square = square + way * move.squares;
      const double variance = std::max(new_square - new_shift * new_shift, 0.0);
      if (const double new_z = z_of(left.mean + new_shift, variance, count); new_z > z) {
        shift = new_shift, square = new_square, z = new_z;
        moved[move.components[0]] = moved[move.components[1]] = !was_made;
      }
    }
  }
  return moved;
}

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

Corner blend(const PairGraph& graph, double sign, const Corner& left, const Corner& right) {
  const int32_t n_units = graph.n_treated + graph.n_controls;
  Components components(n_units);
  for (const Corner* corner : {&left, &right}) {
    for (const int32_t pair : *corner->pairs) {
      components.join(graph.treated[pair], graph.n_treated + graph.controls[pair]);
    }
  }
  const std::vector<Exchange> moves = balanced(changes_of(graph, sign, left, right, components));
  const std::vector<char> moved = choose_greedily(moves, left, n_units);
  Pairs pairs;
  for (const bool is_right : {false, true}) {
    for (const int32_t pair : *(is_right ? right : left).pairs) {
      if (moved[components.find(graph.treated[pair])] == is_right) pairs.push_back(pair);
    }
  }
  return measure(graph, sign, std::move(pairs));
}

// A matching as good as the best is at least n target^2 / (n + Z^2) from the target in mean square.
// What the corner has beyond that is all that reduced costs and forgone prices can add up to.
Core fix_by_reduced_cost(const PairGraph& graph, Parabola cost, const UnitPrices& prices,
                         const Corner& corner, double best_z) {
  const double count = static_cast<double>(corner.pairs->size());
  const double least = corner.target * corner.target * count / (count + best_z * best_z);
  const double slack = count * std::max(corner.reach() - least, 0.0) +
                       100 * kRoundoff * (count * corner.reach() + std::abs(prices.reward));
  Core core;
  for (std::int32_t pair = 0; pair < graph.size(); ++pair) {
    const double paid = prices.treated[graph.treated[pair]] + prices.controls[graph.controls[pair]];
    const double reduced = cost(graph.differences[pair]) + paid - prices.reward;
    if (reduced <= slack + 100 * kRoundoff * paid) core.pairs.push_back(pair);
  }
  std::int32_t unit = 0;
  for (const std::vector<double>* side : {&prices.treated, &prices.controls}) {
    for (const double price : *side) {
      if (price > slack) core.needed.push_back(unit);
      ++unit;
    }
  }
  return core;
}

double branch_toward_zero(const PairGraph& graph, double sign, Incumbent& best, double most_work,
                          double max_gap, Monitor& monitor) {
  return BranchAndBound(graph, sign, best, max_gap, monitor).search(most_work);
}

}  // namespace fastbalance::robust
