#include "robust/matcher.hpp"

#include <algorithm>

namespace fastbalance::robust {

using std::int32_t;

namespace {

constexpr double kPivotingStepsToOne = 6;
constexpr std::size_t kMostSharing = 8;
constexpr int kLongestRest = 16;
constexpr double kWidestIntegerRange = 1e8;

// Pivoting rounds costs in units set by the largest, which a far outlier would make too coarse.
bool suits_integers(Span<double> differences) {
  const std::size_t size = differences.size();
  if (size == 0) return false;
  const auto middle =
      std::equal_range(differences.begin(), differences.end(), differences[size / 2]);
  const double centre = differences[size / 2];
  const double below = centre - differences[size / 4], above = differences[size * 3 / 4] - centre;
  double usual = kInfinity;
  if (middle.first != differences.begin()) usual = std::max(below, centre - middle.first[-1]);
  if (middle.second != differences.end()) {
    usual = std::min(usual, std::max(above, *middle.second - centre));
  }
  return differences[size - 1] - differences[0] <= kWidestIntegerRange * usual;
}

}  // namespace

Matcher::Matcher(const PairGraph& graph, Span<int32_t> counts, Monitor& monitor)
    : graph_(graph), counts_(counts), monitor_(monitor), growing_(graph, monitor) {
  const double n_units = std::min(graph.n_treated + graph.n_controls, 2 * graph.size());
  pivoting_steps_ = 6.0 * graph.size() + 4 * n_units * std::sqrt(n_units);
  if (!suits_integers(graph.differences)) pivoting_steps_ = kInfinity;
}

void Matcher::restart(Parabola cost) {
  cost_ = cost;
  growing_.restart(cost);
  may_grow_ = rest_ == 0;
  rest_ -= !may_grow_;
}

bool Matcher::grow_to(int32_t count) {
  has_pivoted_ = false;
  if (!may_grow_) return false;
  // One growth serves several counts, where pivots serve one.
  const double most_work = pivoting_steps_ * std::min<std::size_t>(counts_.size(), kMostSharing);
  if (growing_.grow_to(count, most_work)) return true;
  if (growing_.work() > most_work) {
    may_grow_ = false;
    rest_ = next_rest_ - 1;
    next_rest_ = std::min(2 * next_rest_, kLongestRest);
  }
  return false;
}

bool Matcher::solve(int32_t count) {
  if (grow_to(count)) {
    next_rest_ = 1;
    return true;
  }
  if (may_grow_ || monitor_.should_stop()) return false;
  if (!pivoting_) pivoting_.emplace(graph_, counts_, monitor_);
  has_pivoted_ = true;
  const std::size_t before = pivoting_->work();
  const bool solved = pivoting_->solve(cost_, count);
  pivoting_steps_ = graph_.size() + (pivoting_->work() - before) / kPivotingStepsToOne;
  return solved;
}

double Matcher::error() const {
  return has_pivoted_ ? pivoting_->error() : 0x1p-50 * growing_.magnitude();
}

}  // namespace fastbalance::robust
