#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "design/problem.hpp"

namespace fastbalance::design {

// How far a set is from the rules, kept up to date swap by swap.
class Breach {
 public:
  Breach(const Rules& rules, const Set& set)
      : rules_(rules), totals_(rules.n_limits()), scales_(rules.n_limits()), rivals_(rules.n) {
    for (int limit = 0; limit < rules.n_limits(); ++limit) {
      double largest = 1e-100;
      for (int unit = 0; unit < rules.n; ++unit) {
        largest = std::max(largest, std::abs(rules.load(limit, unit)));
      }
      scales_[limit] = 1 / largest;
    }
    for (const int unit : set) change(unit, 1);
  }

  void change(int unit, int sign) {
    for (int limit = 0; limit < rules_.n_limits(); ++limit) {
      totals_[limit] += sign * rules_.load(limit, unit);
    }
    clashes_ += sign * rivals_[unit];
    for (const int rival : rules_.conflicts[unit]) rivals_[rival] += sign;
  }

  double after_adding(int unit) const {
    double breach = clashes_ + rivals_[unit];
    for (int limit = 0; limit < rules_.n_limits(); ++limit) {
      const double excess = totals_[limit] + rules_.load(limit, unit) - rules_.limits[limit];
      breach += std::max(excess, 0.0) * scales_[limit];
    }
    return breach;
  }

 private:
  const Rules& rules_;
  std::vector<double> totals_, scales_;
  std::vector<int> rivals_;
  int clashes_ = 0;
};

}  // namespace fastbalance::design
