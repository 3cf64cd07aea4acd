#include "robust/blend.hpp"

#include <algorithm>
#include <numeric>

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

}  // namespace fastbalance::robust
