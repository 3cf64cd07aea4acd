#include "robust/extremes.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "robust/growing_matcher.hpp"
#include "robust/hull.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::robust {

namespace {

using std::int32_t;

// A matching grows through every smaller size on its way, and so hands corners to this many of
// the counts still to come.
constexpr std::size_t kCountsServed = 16;

// The search for the greatest Z of sign * difference, from the largest count down.
class Side {
 public:
  Side(const PairGraph& graph, Span<int32_t> counts, double sign, Monitor& monitor)
      : graph_(graph),
        counts_(counts),
        sign_(sign),
        monitor_(monitor),
        matcher_(graph, monitor),
        extremes_(counts.size()),
        known_(counts.size()),
        n_left_(counts.size()) {}

  // Solves at most one matching problem. False once finished or stopped.
  bool step() {
    if (n_left_ == 0 || monitor_.should_stop()) return false;
    const std::size_t at = n_left_ - 1;
    Extreme& extreme = extremes_[at];
    Known& known = known_[at];
    if (known.away.empty()) return solve({kInfinity, 0, 0}).has_value();

    const double z_of_greatest_sum = z_of(known.away[0].mean, known.away[0].variance, counts_[at]);
    if (z_of_greatest_sum > 0) {
      if (!away_) away_.emplace(counts_[at], known.away);
      if (advance(*away_, extreme)) return true;
      // Once more from its own centre, where the best matching's costs have the least roundoff.
      const Corner& best = known.best;
      if (std::isfinite(extreme.z)) solve({best.mean + best.variance / best.mean, best.mean, 1});
    } else if (z_of_greatest_sum < 0) {
      if (!toward_) toward_.emplace(counts_[at], known.toward);
      const bool advanced = advance(*toward_, extreme);
      extreme.target = toward_->bounding_target();
      if (advanced) return true;
    } else {
      extreme.bound = 0;
    }
    away_.reset();
    toward_.reset();
    known = {};
    --n_left_;
    if (counts_.size() > 1) monitor_.report_fraction(1 - 1.0 * n_left_ / counts_.size());
    return true;
  }

  std::vector<Extreme> take() { return std::move(extremes_); }

 private:
  struct Known {
    std::vector<Corner> away, toward;  // each starts with the corner of the greatest sum
    Corner best{};
  };

  template <class Search>
  bool advance(Search& search, Extreme& extreme) {
    const std::optional<Probe> probe = search.next(extreme.z);
    if (probe) {
      if (const std::optional<Corner> corner = solve(*probe)) search.add(*corner);
    }
    extreme.bound = search.bound();
    const double size = std::max(std::abs(extreme.z), std::abs(extreme.bound));
    if (probe && size > 0 && size < kInfinity) {
      monitor_.report_gap(std::max(extreme.bound - extreme.z, 0.0) / size);
    }
    return probe.has_value();
  }

  // The corner for the current count, unless the monitor stopped.
  std::optional<Corner> solve(const Probe& probe) {
    const bool linear = probe.curvature == 0;
    const double slope = linear ? -1 : 2 * probe.curvature * (probe.centre - probe.target);
    matcher_.restart({sign_ * probe.centre, sign_ * slope, probe.curvature});
    Corner corner{};
    for (std::size_t at = n_left_ - std::min(n_left_, kCountsServed + 1); at < n_left_; ++at) {
      Known& known = known_[at];
      const bool is_current = at + 1 == n_left_;
      if (known.away.empty() != linear) continue;
      if (!matcher_.grow_to(counts_[at])) {
        require(monitor_.stopped(), "no matching has that many pairs");
        return std::nullopt;
      }
      corner = measure(probe.target);
      if (linear || (!is_current && probe.curvature > 0)) known.away.push_back(corner);
      if (linear || (!is_current && probe.curvature < 0)) known.toward.push_back(corner);
      const double z = z_of(corner.mean, corner.variance, counts_[at]);
      if (Extreme& extreme = extremes_[at]; extreme.pairs.empty() || z > extreme.z) {
        extreme.z = z;
        extreme.pairs = matcher_.pairs();
        known.best = corner;
      }
    }
    return corner;
  }

  Corner measure(double target) {
    const int32_t count = matcher_.size();
    differences_.resize(count);
    double sum = 0, drift = 0, squares = 0;
    for (int32_t index = 0; index < count; ++index) {
      sum += differences_[index] = sign_ * graph_.differences[matcher_.pair(index)];
    }
    const double rough_mean = sum / count;
    for (const double difference : differences_) {
      drift += difference - rough_mean;
      squares += (difference - rough_mean) * (difference - rough_mean);
    }
    drift /= count;
    return {target, rough_mean + drift, std::max(squares / count - drift * drift, 0.0)};
  }

  const PairGraph& graph_;
  const Span<int32_t> counts_;
  const double sign_;
  Monitor& monitor_;
  GrowingMatcher matcher_;
  std::vector<Extreme> extremes_;
  std::vector<Known> known_;
  std::size_t n_left_;
  std::optional<AwayFromZero> away_;
  std::optional<TowardZero> toward_;
  std::vector<double> differences_;
};

}  // namespace

std::array<std::vector<Extreme>, 2> find_extremes(const PairGraph& graph, Span<int32_t> counts,
                                                  Monitor& monitor) {
  graph.check();
  int32_t previous = 0;
  for (const int32_t count : counts) {
    require(std::exchange(previous, count) < count, "the counts must be positive and rise");
  }
  Side sides[] = {{graph, counts, -1, monitor}, {graph, counts, 1, monitor}};
  if (monitor.threads() > 1) {
    ThreadPool(monitor).for_each(2, [&](std::size_t side, int) {
      while (sides[side].step()) continue;
    });
  } else {
    // In turn, so that a time limit leaves both with an answer.
    for (bool going = true; going;) {
      going = sides[0].step();
      going |= sides[1].step();
    }
  }
  return {sides[0].take(), sides[1].take()};
}

}  // namespace fastbalance::robust
