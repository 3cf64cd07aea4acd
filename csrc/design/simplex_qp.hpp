#pragma once

#include <vector>

#include "design/problem.hpp"
#include "support/work_meter.hpp"

namespace fastbalance::design {

// The best weights for one contrast: each side's weights sum to 1 and, if the panel says so, are
// not negative. Block pivoting usually ends in a few steps; where it stalls, a primal active-set
// method takes over.
//
// Every step also gives a Lagrangian bound, of the form constant − Σ demand₊² over the units that
// may carry weight. That lets a poor set be dropped early, and prices the loss of a control.
class SimplexQp {
 public:
  SimplexQp(const Panel& panel, WorkMeter& meter);

  // Each returns the least cost; or, once that is known to reach `cutoff`, a bound that does.
  double two_way(const Set& set, double cutoff);
  double one_way(const Set& set, double cutoff);
  // `unit` against the units outside `set`. Its own weight is not counted.
  double one_unit(const Set& set, int unit, double cutoff);

  // After a solve that ended below its cutoff: the signed weights.
  const std::vector<double>& contrast() const { return contrast_; }
  // A unit's weight where it has one; elsewhere the weight that the multipliers would give it.
  // It goes with the value or bound that the last solve returned.
  const std::vector<double>& demand() const { return demand_; }

 private:
  void begin(const Set& set, int treated_side, double treated_weight);
  double solve(double cutoff);
  int pivot(double level);
  double projection_level() const;
  double descend(double cutoff);
  double lower_bound(double value) const;
  bool settled(double value) const;

  // The least cost when only the units in use carry weight, of any sign.
  double solve_in_use();
  double solve_by_precision();
  double solve_by_factors();
  void update_gram();

  const Panel& panel_;
  WorkMeter& meter_;
  bool both_sides_ = false;
  std::vector<int> side_;  // +1 treated, −1 control, 0 where the weight is fixed
  std::vector<double> fixed_;
  std::vector<char> in_use_;
  std::vector<double> contrast_, demand_;
  std::vector<int> pinned_;
  std::vector<double> system_, solution_;
  std::vector<double> gram_;  // Σ xxᵀ over the units marked in `in_gram_`; empty until needed
  std::vector<char> in_gram_;
};

}  // namespace fastbalance::design
