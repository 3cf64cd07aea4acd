#include "robust/reduced_costs.hpp"

#include <algorithm>

namespace fastbalance::robust {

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

}  // namespace fastbalance::robust
