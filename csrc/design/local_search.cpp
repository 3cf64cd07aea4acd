#include "design/local_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "design/dense.hpp"

namespace fastbalance::design {

namespace {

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

// What adding each unit to the set would add to q, were it outside.
std::vector<double> margins(const Relaxation& relaxation, const Set& set, int n) {
  std::vector<double> margin(n);
  for (int unit = 0; unit < n; ++unit) margin[unit] = relaxation.pair_terms(unit)[unit];
  for (const int unit : set) add_scaled(margin.data(), 2, relaxation.pair_terms(unit), n);
  return margin;
}

Set sorted(Set set) {
  std::sort(set.begin(), set.end());
  return set;
}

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

Set LocalSearch::shaken(Set set, int swaps) {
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

std::optional<Set> LocalSearch::roam(const Set& start, std::int64_t steps) {
  const Rules& rules = work_.rules;
  const Relaxation& relaxation = work_.relaxation;
  const int n = rules.n, size = static_cast<int>(start.size());
  const int inside = size - rules.n_forced, outside = rules.n_open - inside;
  Set set = start;
  std::vector<double> margin = margins(relaxation, set, n), entry(n);
  std::vector<std::int64_t> frozen_until(n);
  std::vector<char> treated(n);
  for (const int unit : set) treated[unit] = true;
  Breach breach(rules, set);

  std::optional<Set> best;
  double q = relaxation.sum(set), best_q = kInfinity;
  if (rules.allows(set)) best = set, best_q = q;
  try {
    for (std::int64_t step = 1; step <= steps && inside > 0 && outside > 0; ++step) {
      for (int unit = 0; unit < n; ++unit) {
        const bool free = !treated[unit] && rules.standing[unit] == kOpen;
        entry[unit] = free && frozen_until[unit] < step ? margin[unit] : kInfinity;
      }
      Swap move{kInfinity, -1, -1};
      double least_breach = kInfinity;
      for (int at = 0; at < size; ++at) {
        const int leaving = set[at];
        if (rules.standing[leaving] != kOpen || frozen_until[leaving] >= step) continue;
        const double* terms = relaxation.pair_terms(leaving);
        const double relief = 2 * terms[leaving] - margin[leaving];
        if (least_breach == 0 && !any_below(entry.data(), -2, terms, n, move.bound - relief)) {
          continue;
        }
        breach.change(leaving, -1);
        for (int unit = 0; unit < n; ++unit) {
          const double change = entry[unit] - 2 * terms[unit] + relief;
          if (!(change < move.bound) && (least_breach == 0 || change == kInfinity)) continue;
          const double after = breach.after_adding(unit);
          if (after < least_breach || (after == least_breach && change < move.bound)) {
            move = {change, at, unit};
            least_breach = after;
          }
        }
        breach.change(leaving, 1);
      }
      if (move.leaving >= 0) {
        const int leaving = std::exchange(set[move.leaving], move.entering);
        for (const auto& [unit, sign] : {std::pair{leaving, -1}, std::pair{move.entering, 1}}) {
          add_scaled(margin.data(), 2 * sign, relaxation.pair_terms(unit), n);
          breach.change(unit, sign);
          treated[unit] = sign > 0;
        }
        frozen_until[leaving] = step + std::min(2 + below(10), outside / 2);
        frozen_until[move.entering] = step + std::min(1 + below(4), inside / 2);
        q += move.bound;
        if (q < best_q && least_breach == 0 && rules.allows(sorted(set))) {
          best = sorted(set);
          best_q = q;
        }
      }
      work_.effort.spend(std::int64_t{n} * (size / 2 + 12) + 100);
    }
  } catch (const Stopped&) {
    // The best set so far may be the only answer there is.
  }
  return best;
}

// The swaps whose bound is below the current value, most promising first.
std::vector<LocalSearch::Swap> LocalSearch::promising_swaps(const Scored& current) {
  const Relaxation& relaxation = work_.relaxation;
  const Set& set = current.set;
  const int n = work_.panel.n, size = static_cast<int>(set.size());
  const std::vector<double> margin = margins(relaxation, set, n);
  const double q = relaxation.sum(set);

  // Per-unit prices taken at this very set are far tighter than the relaxation's.
  const bool repriced = work_.panel.estimator == Estimator::kPerUnit;
  std::vector<double> rows(repriced ? set.size() * n : 0), costs(size), added(n);
  for (int at = 0; repriced && at < size; ++at) {
    double* row = &rows[std::size_t(at) * n];
    costs[at] = work_.qp.one_unit(set, set[at], kInfinity);
    write_cost_row(work_.panel, work_.qp, costs[at], set, set[at], row);
    row[set[at]] = 0;
    add_scaled(added.data(), 1, row, n);
    for (int unit = 0; unit < n; ++unit) {
      if (!std::binary_search(set.begin(), set.end(), unit)) {
        added[unit] += relaxation.cost_row(unit)[set[at]];
      }
    }
  }

  std::vector<Swap> swaps;
  const double cutoff = relaxation.q_at(current.value * (1 - Shortlist::kTie), size);
  const Set controls = complement(set, n);
  for (int at = 0; at < size; ++at) {
    const int leaving = set[at];
    if (work_.rules.standing[leaving] != kOpen) continue;
    const double* terms = relaxation.pair_terms(leaving);
    for (const int unit : controls) {
      double bound = q + 2 * terms[leaving] - margin[leaving] + margin[unit] - 2 * terms[unit];
      if (repriced && bound < cutoff) {
        const double* own = relaxation.cost_row(unit);
        const double staying = current.value * size - costs[at] - added[leaving];
        bound = std::max(bound, staying + added[unit] - rows[std::size_t(at) * n + unit] +
                                    own[unit] - own[leaving]);
      }
      if (bound < cutoff && work_.rules.standing[unit] == kOpen) swaps.push_back({bound, at, unit});
    }
    work_.effort.spend(4 * n);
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
      work_.effort.spend(20 * static_cast<std::int64_t>(trial.size()));
      if (!work_.rules.allows(trial)) continue;
      const double cutoff = current.value * (1 - Shortlist::kTie);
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
