#pragma once

#include <cstdint>
#include <optional>
#include <random>

#include "design/workspace.hpp"

namespace fastbalance::design {

struct Swap {
  double bound;  // on q, or on its change
  int leaving;   // a position in the set
  int entering;
};

// Moves by swapping one treated unit for one control.
class LocalSearch {
 public:
  LocalSearch(Workspace& workspace, std::uint64_t seed) : work_(workspace), random_(seed) {}

  // Any set of this size that respects the units' standing.
  Set random_set(int size);
  Set perturbed(Set set, int swaps);

  // Tabu search on the relaxation, in O(1) a swap. It first repairs a start that breaks the rules,
  // and returns the best allowed set that it met.
  std::optional<Set> tabu_search(const Set& start, std::int64_t steps);

  // Takes swaps that lower the true objective until there is none.
  void descend(Scored& current);

 private:
  std::vector<Swap> promising_swaps(const Scored& current);
  int below(std::size_t count) { return static_cast<int>(random_() % count); }

  Workspace& work_;
  std::mt19937_64 random_;
};

}  // namespace fastbalance::design
