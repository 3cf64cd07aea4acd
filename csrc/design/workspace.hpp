#pragma once

#include <vector>

#include "design/best_sets.hpp"
#include "design/problem.hpp"
#include "design/relaxation.hpp"
#include "design/simplex_qp.hpp"
#include "support/work_meter.hpp"

namespace fastbalance::design {

// What one task of a search works with. It sees no other task's finds until its round ends.
class Workspace {
 public:
  Workspace(const Panel& its_panel, const Rules& its_rules, const Relaxation& its_relaxation,
            const BestSets& known, Monitor& monitor);

  // The set's objective; or, once that is known to reach `cutoff`, a bound that does.
  double objective(const Set& set, double cutoff);
  // Scores a set and keeps it, if the rules allow it and it is good enough.
  void consider(const Set& set);
  void offer(const Set& set, double value);

  const Panel& panel;
  const Rules& rules;
  const Relaxation& relaxation;
  BestSets best_sets;
  std::vector<Scored> finds;
  WorkMeter meter;
  SimplexQp qp;

 private:
  double per_unit_objective(const Set& set, double cutoff);
  void invert_diagonal(const Set& set);

  std::vector<double> block_, column_, floors_;
};

}  // namespace fastbalance::design
