#include "design/tree.hpp"

#include <algorithm>
#include <utility>

#include "design/ordering.hpp"

namespace fastbalance::design {

namespace {
constexpr int kMostPaired = 64;  // candidates, up to which trying every pair beats ranking them
}  // namespace

double SetTree::bound(const SetNode& node) {
  if (!enter(node)) return kInfinity;
  Level& root = levels_[0];
  const int missing = size_ - static_cast<int>(chosen_.size());
  if (missing > 0 && !drop_overloads(root, missing)) return kInfinity;
  const double q = missing > 0 ? rank(root, missing) : root.q;
  return std::max(node.bound, work_.relaxation.objective_at(q, size_));
}

std::vector<SetNode> SetTree::explore(const SetNode& node, std::int64_t budget) {
  deadline_ = work_.meter.spent() + budget;
  if (enter(node)) expand(0, size_ - static_cast<int>(chosen_.size()));
  return std::exchange(postponed_, {});
}

bool SetTree::enter(const SetNode& node) {
  const Rules& rules = work_.rules;
  size_ = node.size;
  inherited_ = node.bound;
  cutoff_ = work_.relaxation.q_at(work_.best_sets.branch_cutoff(), size_);
  chosen_.clear();
  levels_.resize(size_ + 1);
  Level& root = levels_[0];
  root.room = rules.limits;
  std::vector<char> clashes(n_);
  for (int unit = 0; unit < n_; ++unit) {
    if (node.standing[unit] != kTreated) continue;
    if (clashes[unit]) return false;
    chosen_.push_back(unit);
    for (const int rival : rules.conflicts[unit]) clashes[rival] = true;
    for (int at = 0; at < rules.n_limits(); ++at) root.room[at] -= rules.load(at, unit);
  }
  root.q = work_.relaxation.sum(chosen_);
  root.candidates.clear();
  for (int unit = 0; unit < n_; ++unit) {
    if (node.standing[unit] != kOpen || clashes[unit]) continue;
    double link = 0;
    for (const int member : chosen_) link += 2 * work_.relaxation.pair_terms(unit)[member];
    root.candidates.push_back({link, 0, unit});
  }
  root.count = static_cast<int>(root.candidates.size());
  return static_cast<int>(chosen_.size()) <= size_;
}

void SetTree::expand(int depth, int missing) {
  Level& level = levels_[depth];
  work_.meter.spend(30 + 12 * level.count + std::exchange(pricing_work_, 0));
  if (missing == 0) return try_leaf(-1, -1);
  if (!drop_overloads(level, missing)) return;
  if (missing == 1) {
    for (int at = 0; at < level.count; ++at) {
      if (at > 0 && out_of_work()) return postpone(level, at, -kInfinity);
      const Candidate& last = level.candidates[at];
      const double own = work_.relaxation.pair_terms(last.unit)[last.unit];
      if (level.q + last.link + own < cutoff_) try_leaf(last.unit, -1);
    }
    return;
  }
  if (missing == 2 && level.count <= kMostPaired && depth > 0) return finish_with_pairs(level);
  if (!(rank(level, missing) < cutoff_)) return;

  const Candidate* const candidates = level.candidates.data();
  for (int at = 0; at + missing <= level.count; ++at) {
    double keys = 0;
    for (int next = at; next < at + missing; ++next) keys += candidates[next].key;
    const double q = bound_from(level, missing, keys);
    if (!(q < cutoff_)) return;
    if (out_of_work() && depth + at > 0) return postpone(level, at, q);
    // Drop the candidates that fail even beside the best of the others.
    const double others = keys - candidates[at + missing - 1].key;
    while (level.count > at + missing &&
           bound_from(level, missing, others + candidates[level.count - 1].key) >= cutoff_) {
      --level.count;
    }
    branch(level, at, levels_[depth + 1]);
    chosen_.push_back(candidates[at].unit);
    expand(depth + 1, missing - 1);
    chosen_.pop_back();
  }
}

void SetTree::finish_with_pairs(const Level& level) {
  double margin[kMostPaired];
  int units[kMostPaired];
  const double* own = work_.relaxation.best_case(0);
  for (int at = 0; at < level.count; ++at) {
    units[at] = level.candidates[at].unit;
    margin[at] = (level.candidates[at].link + own[units[at]]) / 2;
  }
  for (int first = 0; first + 1 < level.count; ++first) {
    if (first > 0 && out_of_work()) return postpone(level, first, -kInfinity);
    const Terms terms = work_.relaxation.pair_terms(units[first]);
    const double room = (cutoff_ - level.q) / 2 - margin[first];
    for (int second = first + 1; second < level.count; ++second) {
      if (margin[second] + terms[units[second]] < room) try_leaf(units[first], units[second]);
    }
  }
}

void SetTree::branch(const Level& level, int at, Level& child) {
  const Rules& rules = work_.rules;
  const Candidate& treated = level.candidates[at];
  const Terms terms = work_.relaxation.pair_terms(treated.unit);
  child.q = level.q + treated.link + terms[treated.unit];
  child.count = level.count - at - 1;
  if (child.candidates.size() < std::size_t(child.count)) child.candidates.resize(child.count);
  for (int next = 0; next < child.count; ++next) {
    const Candidate& other = level.candidates[at + 1 + next];
    child.candidates[next] = {other.link + 2 * terms[other.unit], 0, other.unit};
  }
  if (const std::vector<int>& rivals = rules.conflicts[treated.unit]; !rivals.empty()) {
    const auto first = child.candidates.begin();
    const auto end = std::remove_if(first, first + child.count, [&](const Candidate& other) {
      return std::binary_search(rivals.begin(), rivals.end(), other.unit);
    });
    child.count = static_cast<int>(end - first);
  }
  child.room.resize(level.room.size());
  for (int limit = 0; limit < rules.n_limits(); ++limit) {
    child.room[limit] = level.room[limit] - rules.load(limit, treated.unit);
  }
}

// Drops the candidates that break a limit even beside the lightest others. False if too few stay.
bool SetTree::drop_overloads(Level& level, int missing) {
  const Rules& rules = work_.rules;
  for (int limit = 0; limit < rules.n_limits() && level.count >= missing; ++limit) {
    scratch_.resize(level.count);
    for (int at = 0; at < level.count; ++at) {
      scratch_[at] = rules.load(limit, level.candidates[at].unit);
    }
    const Least lightest = least_of(scratch_, missing);
    const double spare = level.room[limit] - lightest.sum;
    if (spare < 0) return false;
    const double heaviest = lightest.largest + spare;
    const auto first = level.candidates.begin();
    const auto end = std::remove_if(first, first + level.count, [&](const Candidate& candidate) {
      return rules.load(limit, candidate.unit) > heaviest;
    });
    level.count = static_cast<int>(end - first);
  }
  return level.count >= missing;
}

// Returns the better of two bounds on q and, unless it ends the node, sorts by that bound's keys.
double SetTree::rank(Level& level, int missing) {
  const auto first = level.candidates.begin(), end = first + level.count;
  const double* best_case = work_.relaxation.best_case(missing - 1);
  scratch_.resize(level.count);
  double projected = -kInfinity;
  if (work_.panel.estimator != Estimator::kPerUnit) {
    for (int at = 0; at < level.count; ++at) scratch_[at] = first[at].link;
    level.projected = true;
    projected = bound_from(level, missing, least_of(scratch_, missing).sum);
    if (projected >= cutoff_) return projected;
  }
  for (int at = 0; at < level.count; ++at) {
    scratch_[at] = first[at].key = first[at].link + best_case[first[at].unit];
  }
  double paired = level.q + least_of(scratch_, missing).sum;
  if (paired >= cutoff_) return paired;
  // The other estimators' keys are nearly all pair terms, and prices cost them more than they save.
  if (work_.panel.estimator == Estimator::kPerUnit && work_.rules.n_limits() > 0) {
    price_limits(level, missing);
    for (int at = 0; at < level.count; ++at) scratch_[at] = first[at].key;
    paired = level.q + least_of(scratch_, missing).sum;
    if (paired >= cutoff_) return paired;
  }
  level.projected = projected > paired && !chosen_.empty();
  if (level.projected) std::for_each(first, end, [](Candidate& c) { c.key = c.link; });
  sort_by_key(level.candidates.data(), level.count, scratch_);
  return std::max(projected, paired);
}

// Adds each limit's dual term to the keys. Over an allowed completion these sum to at most 0.
void SetTree::price_limits(Level& level, int missing) {
  const Rules& rules = work_.rules;
  Candidate* const candidates = level.candidates.data();
  loaded_.resize(level.count);
  for (int limit = 0; limit < rules.n_limits(); ++limit) {
    for (int at = 0; at < level.count; ++at) {
      loaded_[at] = {candidates[at].key, rules.load(limit, candidates[at].unit)};
    }
    const double price = limit_price(loaded_, missing, level.room[limit], pricing_work_);
    const double allowance = level.room[limit] / missing;
    for (int at = 0; price > 0 && at < level.count; ++at) {
      candidates[at].key += price * (rules.load(limit, candidates[at].unit) - allowance);
    }
  }
}

// A bound on q for the completions whose keys sum to at least `keys`.
//
// For two-way, L = ceiling · (I − 11ᵀ/n) − M is positive semidefinite, so q is a constant plus
// |v + u|², with v for the chosen units and u for those to come. Along v that is at least
// (v·v + v·u)² / v·v, which is strong on smooth panels, where pair terms are weak.
double SetTree::bound_from(const Level& level, int missing, double keys) const {
  if (!level.projected) return level.q + keys;
  const double ceiling = work_.panel.ceiling, chosen = size_ - missing;
  const double per_unit = ceiling / n_;
  const double least = -per_unit * size_ * (n_ - size_);
  const double length = level.q + per_unit * chosen * (n_ - chosen);
  const double along = length + keys / 2 - per_unit * chosen * missing;
  return along > 0 && length > 1e-9 * ceiling ? least + along * along / length : least;
}

void SetTree::try_leaf(int first, int second) {
  leaf_ = chosen_;
  if (first >= 0) leaf_.push_back(first);
  if (second >= 0) leaf_.push_back(second);
  std::sort(leaf_.begin(), leaf_.end());
  work_.consider(leaf_);
  cutoff_ = work_.relaxation.q_at(work_.best_sets.branch_cutoff(), size_);
}

void SetTree::postpone(const Level& level, int from, double q) {
  SetNode node{std::vector<std::int8_t>(n_, kBarred), size_,
               std::max(inherited_, work_.relaxation.objective_at(q, size_))};
  for (const int unit : chosen_) node.standing[unit] = kTreated;
  for (int at = from; at < level.count; ++at) node.standing[level.candidates[at].unit] = kOpen;
  postponed_.push_back(std::move(node));
}

}  // namespace fastbalance::design
