#include "robust/matcher.hpp"

#include <algorithm>
#include <cstdlib>

namespace fastbalance::robust {

using std::int32_t;

namespace {

const std::size_t kStepsForEachPair = std::atoi(std::getenv("FBK") ? std::getenv("FBK") : "12");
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
    : graph_(graph),
      counts_(counts),
      monitor_(monitor),
      most_work_(suits_integers(graph.differences) ? kStepsForEachPair * graph.size() : SIZE_MAX),
      growing_(graph, monitor) {}

void Matcher::restart(Parabola cost) {
  cost_ = cost;
  growing_.restart(cost);
}

bool Matcher::grow_to(int32_t count) {
  has_pivoted_ = false;
  if (count >= too_many_to_grow_) return false;
  if (growing_.grow_to(count, most_work_)) return true;
  if (growing_.work() > most_work_) too_many_to_grow_ = growing_.size() + 1;
  return false;
}

bool Matcher::solve(int32_t count) {
  if (grow_to(count)) return true;
  if (count < too_many_to_grow_ || monitor_.should_stop()) return false;
  if (!pivoting_) pivoting_.emplace(graph_, counts_, monitor_);
  has_pivoted_ = true;
  return pivoting_->solve(cost_, count);
}

double Matcher::error() const { return has_pivoted_ ? 0 : 0x1p-50 * growing_.magnitude(); }

}  // namespace fastbalance::robust
