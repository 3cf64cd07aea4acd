#include "design/workspace.hpp"

#include <algorithm>
#include <cmath>

#include "support/dense.hpp"

namespace fastbalance::design {

Workspace::Workspace(const Panel& its_panel, const Rules& its_rules,
                     const Relaxation& its_relaxation, const BestSets& known, Monitor& monitor)
    : panel(its_panel),
      rules(its_rules),
      relaxation(its_relaxation),
      best_sets(known),
      meter(monitor),
      qp(its_panel, meter) {}

double Workspace::objective(const Set& set, double cutoff) {
  switch (panel.estimator) {
    case Estimator::kTwoWay:
      return qp.two_way(set, cutoff);
    case Estimator::kOneWay:
      return qp.one_way(set, cutoff);
    default:
      return per_unit_objective(set, cutoff);
  }
}

// Starts from a bound on each unit's cost, and replaces the bounds by exact costs one at a time.
double Workspace::per_unit_objective(const Set& set, double cutoff) {
  const int size = static_cast<int>(set.size());
  invert_diagonal(set);
  double total = 0;
  for (int a = 0; a < size; ++a) {
    floors_[a] -= 1;
    if (panel.nonnegative) {
      double priced = 0;
      for (const int other : set) priced += relaxation.cost_row(set[a])[other];
      floors_[a] = std::max(floors_[a], priced);
    }
    total += floors_[a];
  }
  for (int a = 0; panel.nonnegative && a < size && total < cutoff * size; ++a) {
    total -= floors_[a];
    const double room = cutoff * size - total;
    const double cost = qp.one_unit(set, set[a], room);
    if (cost >= room) return cutoff;
    total += cost;
  }
  return total / size;
}

// Leaves the diagonal of B⁻¹ in `floors_`, where B is M's block on the set.
void Workspace::invert_diagonal(const Set& set) {
  const int size = static_cast<int>(set.size());
  floors_.resize(size);
  panel.copy_block(set, block_);
  factorise(block_.data(), size, SmallPivot::kRaise, meter);
  for (int a = 0; a < size; ++a) {
    column_.assign(size, 0);
    column_[a] = 1;
    floors_[a] = 0;
    for (int b = a; b < size; ++b) {
      const double* diagonal = &block_[std::size_t(b) * size + b];
      const double entry = column_[b] / *diagonal;
      floors_[a] += entry * entry;
      for (int c = b + 1; c < size; ++c) column_[c] -= entry * diagonal[c - b];
    }
    meter.spend(std::int64_t{size} * (size + 16) / 3);
  }
}

void Workspace::consider(const Set& set) {
  meter.spend(50);
  // No weights cost less than equal ones, whatever rounding says.
  if (rules.allows(set)) offer(set, std::max(objective(set, best_sets.cutoff()), 1.0 / panel.n));
}

void Workspace::offer(const Set& set, double value) {
  if (!(value > 0 && value < best_sets.cutoff()) || best_sets.holds(set)) return;
  finds.push_back({value, set});
  best_sets.insert(finds.back());
  if (panel.estimator != Estimator::kTwoWay) return;
  // The two sides can change places at no cost.
  if (Set mirror = complement(set, panel.n); rules.allows(mirror)) {
    finds.push_back({value, std::move(mirror)});
    best_sets.insert(finds.back());
  }
}

}  // namespace fastbalance::design
