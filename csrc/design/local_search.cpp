#include "design/local_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "design/cost_rows.hpp"
#include "support/dense.hpp"

namespace fastbalance::design {

namespace {

void add_terms(std::vector<double>& sums, double scale, Terms terms) {
  add_scaled(sums.data(), scale * terms.sign, terms.row, static_cast<int>(sums.size()));
}

// What adding each unit to the set would add to q, were it outside.
std::vector<double> margins(const Relaxation& relaxation, const Set& set, int n) {
  std::vector<double> margin(n);
  for (int unit = 0; unit < n; ++unit) margin[unit] = relaxation.pair_terms(unit)[unit];
  for (const int unit : set) add_terms(margin, 2, relaxation.pair_terms(unit));
  return margin;
}

Set sorted(Set set) {
  std::sort(set.begin(), set.end());
  return set;
}

// How far a set is from the rules, kept up to date swap by swap.
class Violation {
 public:
  Violation(const Rules& rules, const Set& set)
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
    double violation = clashes_ + rivals_[unit];
    for (int limit = 0; limit < rules_.n_limits(); ++limit) {
      const double excess = totals_[limit] + rules_.load(limit, unit) - rules_.limits[limit];
      violation += std::max(excess, 0.0) * scales_[limit];
    }
    return violation;
  }

 private:
  const Rules& rules_;
  std::vector<double> totals_, scales_;
  std::vector<int> rivals_;
  int clashes_ = 0;
};

// A set that moves by swaps. A unit that has just moved is frozen for some steps.
class TabuSet {
 public:
  TabuSet(const Rules& rules, const Relaxation& relaxation, const Set& start)
      : rules_(rules),
        relaxation_(relaxation),
        set_(start),
        margin_(margins(relaxation, start, rules.n)),
        entry_(rules.n),
        frozen_until_(rules.n),
        treated_(rules.n),
        violation_(rules, start) {
    for (const int unit : start) treated_[unit] = true;
  }

  const Set& set() const { return set_; }  // in no order

  // The swap that leaves the least violation, then the least q, and that violation. It is infinite
  // if nothing can move.
  std::pair<Swap, double> best_swap(std::int64_t step) {
    const int n = rules_.n;
    const auto is_free = [&](int unit) {
      return rules_.standing[unit] == kOpen && frozen_until_[unit] < step;
    };
    for (int unit = 0; unit < n; ++unit) {
      entry_[unit] = !treated_[unit] && is_free(unit) ? margin_[unit] : kInfinity;
    }
    Swap move{kInfinity, -1, -1};
    double least_violation = kInfinity;
    for (int at = 0; at < static_cast<int>(set_.size()); ++at) {
      const int leaving = set_[at];
      if (!is_free(leaving)) continue;
      const Terms terms = relaxation_.pair_terms(leaving);
      const double relief = 2 * terms[leaving] - margin_[leaving];
      if (least_violation == 0 &&
          !any_below(entry_.data(), -2 * terms.sign, terms.row, n, move.bound - relief)) {
        continue;
      }
      violation_.change(leaving, -1);
      for (int unit = 0; unit < n; ++unit) {
        const double change = entry_[unit] - 2 * terms[unit] + relief;
        if (!(change < move.bound) && (least_violation == 0 || change == kInfinity)) continue;
        const double after = violation_.after_adding(unit);
        if (after < least_violation || (after == least_violation && change < move.bound)) {
          move = {change, at, unit};
          least_violation = after;
        }
      }
      violation_.change(leaving, 1);
    }
    return {move, least_violation};
  }

  // The steps are those until which each of the two units is frozen.
  void make(const Swap& move, std::int64_t leaving_until, std::int64_t entering_until) {
    change(std::exchange(set_[move.leaving], move.entering), -1, leaving_until);
    change(move.entering, 1, entering_until);
  }

 private:
  void change(int unit, int sign, std::int64_t until) {
    add_terms(margin_, 2 * sign, relaxation_.pair_terms(unit));
    violation_.change(unit, sign);
    treated_[unit] = sign > 0;
    frozen_until_[unit] = until;
  }

  const Rules& rules_;
  const Relaxation& relaxation_;
  Set set_;
  std::vector<double> margin_, entry_;
  std::vector<std::int64_t> frozen_until_;
  std::vector<char> treated_;
  Violation violation_;
};

// Per-unit prices taken at one set, which for its swaps are far tighter than the relaxation's.
class Repricing {
 public:
  Repricing(Workspace& work, const Scored& current)
      : relaxation_(work.relaxation),
        set_(current.set),
        n_(work.panel.n),
        total_(current.value * static_cast<double>(set_.size())),
        rows_(set_.size() * n_),
        costs_(set_.size()),
        added_(n_) {
    const Set controls = complement(set_, n_);
    for (std::size_t at = 0; at < set_.size(); ++at) {
      double* row = &rows_[at * n_];
      costs_[at] = work.qp.one_unit(set_, set_[at], kInfinity);
      write_cost_row(work.panel, work.qp, costs_[at], set_, set_[at], row);
      row[set_[at]] = 0;
      add_scaled(added_.data(), 1, row, n_);
      for (const int unit : controls) added_[unit] += relaxation_.cost_row(unit)[set_[at]];
    }
  }

  // A bound on q once `entering` has taken this position in the set.
  double bound(std::size_t at, int entering) const {
    const double* own = relaxation_.cost_row(entering);
    const double staying = total_ - costs_[at] - added_[set_[at]];
    return staying + added_[entering] - rows_[at * n_ + entering] + own[entering] - own[set_[at]];
  }

 private:
  const Relaxation& relaxation_;
  const Set& set_;
  const int n_;
  const double total_;
  std::vector<double> rows_, costs_, added_;
};

}  // namespace

Set LocalSearch::random_set(int size) {
  Set set, open;
  for (int unit = 0; unit < work_.rules.n; ++unit) {
    if (work_.rules.standing[unit] == kTreated) set.push_back(unit);
    if (work_.rules.standing[unit] == kOpen) open.push_back(unit);
  }
  while (static_cast<int>(set.size()) < size) {
    std::swap(open[below(open.size())], open.back());
    set.push_back(open.back());
    open.pop_back();
  }
  return sorted(set);
}

Set LocalSearch::perturbed(Set set, int swaps) {
  for (; swaps > 0; --swaps) {
    int& leaving = set[below(set.size())];
    const int entering = below(work_.rules.n);
    if (work_.rules.standing[leaving] == kOpen && work_.rules.standing[entering] == kOpen &&
        std::find(set.begin(), set.end(), entering) == set.end()) {
      leaving = entering;
    }
  }
  return sorted(set);
}

std::optional<Set> LocalSearch::tabu_search(const Set& start, std::int64_t steps) {
  const Rules& rules = work_.rules;
  const int size = static_cast<int>(start.size());
  const int inside = size - rules.n_forced, outside = rules.n_open - inside;
  TabuSet moving(rules, work_.relaxation, start);
  std::optional<Set> best;
  double q = work_.relaxation.sum(start), best_q = kInfinity;
  if (rules.allows(start)) best = start, best_q = q;
  try {
    for (std::int64_t step = 1; step <= steps && inside > 0 && outside > 0; ++step) {
      if (const auto [move, violation] = moving.best_swap(step); violation < kInfinity) {
        const int stays_out = std::min(2 + below(10), outside / 2);
        const int stays_in = std::min(1 + below(4), inside / 2);
        moving.make(move, step + stays_out, step + stays_in);
        q += move.bound;
        if (q < best_q && violation == 0 && rules.allows(sorted(moving.set()))) {
          best = sorted(moving.set());
          best_q = q;
        }
      }
      work_.meter.spend(std::int64_t{rules.n} * (size / 2 + 12) + 100);
    }
  } catch (const WorkMeter::Stopped&) {
    // The best set so far may be the only answer there is.
  }
  return best;
}

// The swaps whose bound is below the current value, most promising first.
std::vector<Swap> LocalSearch::promising_swaps(const Scored& current) {
  const Relaxation& relaxation = work_.relaxation;
  const Set& set = current.set;
  const int n = work_.panel.n, size = static_cast<int>(set.size());
  const std::vector<double> margin = margins(relaxation, set, n);
  const double q = relaxation.sum(set);

  std::optional<Repricing> repricing;
  if (work_.panel.estimator == Estimator::kPerUnit) repricing.emplace(work_, current);

  std::vector<Swap> swaps;
  const double cutoff = relaxation.q_at(current.value * (1 - BestSets::kTie), size);
  const Set controls = complement(set, n);
  for (int at = 0; at < size; ++at) {
    const int leaving = set[at];
    if (work_.rules.standing[leaving] != kOpen) continue;
    const Terms terms = relaxation.pair_terms(leaving);
    for (const int unit : controls) {
      double bound = q + 2 * terms[leaving] - margin[leaving] + margin[unit] - 2 * terms[unit];
      if (repricing && bound < cutoff) bound = std::max(bound, repricing->bound(at, unit));
      if (bound < cutoff && work_.rules.standing[unit] == kOpen) swaps.push_back({bound, at, unit});
    }
    work_.meter.spend(4 * n);
  }
  std::stable_sort(swaps.begin(), swaps.end(),
                   [](const Swap& a, const Swap& b) { return a.bound < b.bound; });
  return swaps;
}

void LocalSearch::descend(Scored& current) {
  for (bool improved = true; improved;) {
    improved = false;
    // A pass goes on after a success, so that the swaps that failed are not tried again at once.
    Set slots = current.set;
    std::vector<char> used(slots.size());
    const bool costly = work_.panel.estimator == Estimator::kPerUnit;
    for (const Swap& swap : promising_swaps(current)) {
      if (used[swap.leaving]) continue;
      if (std::binary_search(current.set.begin(), current.set.end(), swap.entering)) continue;
      Set trial = slots;
      trial[swap.leaving] = swap.entering;
      trial = sorted(std::move(trial));
      work_.meter.spend(20 * static_cast<std::int64_t>(trial.size()));
      if (!work_.rules.allows(trial)) continue;
      const double cutoff = current.value * (1 - BestSets::kTie);
      const double value = work_.objective(trial, cutoff);
      if (!(value > 0 && value < cutoff * (1 - 1e-12))) continue;
      current = {value, std::move(trial)};
      slots[swap.leaving] = swap.entering;
      used[swap.leaving] = improved = true;
      if (costly) break;
    }
  }
}

}  // namespace fastbalance::design
