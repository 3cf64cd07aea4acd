#include "robust/extremes.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "robust/branching.hpp"
#include "robust/hull.hpp"
#include "robust/matcher.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::robust {

namespace {

using std::int32_t;

// A matching grows through every smaller size on its way, and so hands corners to this many of
// the counts still to come.
constexpr std::size_t kCountsServed = 16;
constexpr std::size_t kWorthAThread = 1000;  // pairs times counts

// The search for the greatest Z of sign * difference, from the largest count down.
class HullSearch {
 public:
  HullSearch(const PairGraph& graph, Span<int32_t> counts, double sign, double max_gap,
             Monitor& monitor)
      : graph_(graph),
        counts_(counts),
        sign_(sign),
        max_gap_(max_gap),
        monitor_(monitor),
        matcher_(graph, counts, monitor),
        extremes_(counts.size()),
        known_(counts.size()),
        n_left_(counts.size()) {}

  // Solves about one matching problem. False once finished or stopped.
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
      const Corner best = extreme.best.corner;
      if (std::isfinite(extreme.best.z)) solve({best.own_target(), best.mean, 1});
    } else if (z_of_greatest_sum < 0) {
      if (!toward_) toward_.emplace(counts_[at], known.toward);
      if (advance(*toward_, extreme)) return true;
      narrow(*toward_, extreme);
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
  };

  template <class Search>
  bool advance(Search& search, Extreme& extreme) {
    const bool is_done = is_close_enough(extreme.best.z, search.bound(), max_gap_);
    const std::optional<Probe> probe = is_done ? std::nullopt : search.next(extreme.best.z);
    if (probe) {
      if (const std::optional<Corner> corner = solve(*probe)) search.add(*corner);
    }
    extreme.bound = search.bound();
    const double size = std::max(std::abs(extreme.best.z), std::abs(extreme.bound));
    if (probe && size > 0 && size < kInfinity) {
      monitor_.report_gap(std::max(extreme.bound - extreme.best.z, 0.0) / size);
    }
    return probe.has_value();
  }

  // Where the hull's peak lies between two corners: blend them, and list what could do better.
  void narrow(const TowardZero& search, Extreme& extreme) {
    if (extreme.best.z > 0) extreme.bound = kInfinity;  // roundoff hid the sign of the greatest sum
    if (extreme.best.z >= 0 || is_close_enough(extreme.best.z, extreme.bound, max_gap_)) return;
    if (search.right()) extreme.best.offer(blend(graph_, sign_, *search.left(), *search.right()));
    if (is_close_enough(extreme.best.z, extreme.bound, max_gap_)) return;
    const Probe probe = search.bounding_probe();
    if (const std::optional<Corner> corner = solve(probe)) {
      extreme.core = fix_by_reduced_cost(graph_, probe.cost(sign_), matcher_.prices(), *corner,
                                         extreme.best.z);
    }
  }

  // The corner for the current count, unless the monitor stopped.
  std::optional<Corner> solve(const Probe& probe) {
    const bool linear = probe.curvature == 0;
    const std::size_t current = n_left_ - 1;
    matcher_.restart(probe.cost(sign_));
    for (std::size_t at = current - std::min(current, kCountsServed); at < current; ++at) {
      if (known_[at].away.empty() != linear) continue;
      if (!matcher_.grow_to(counts_[at])) break;
      remember(at, probe, found(at, probe));
    }
    if (!matcher_.solve(counts_[current])) {
      require(monitor_.stopped(), "no matching has that many pairs");
      return std::nullopt;
    }
    const Corner corner = found(current, probe);
    if (linear) remember(current, probe, corner);
    return corner;
  }

  Corner found(std::size_t at, const Probe& probe) {
    Corner corner = measure(graph_, sign_, matcher_.pairs(), probe.target, matcher_.error());
    extremes_[at].best.offer(corner);
    if (probe.curvature > 0) corner.pairs.reset();  // only blends need them
    return corner;
  }

  void remember(std::size_t at, const Probe& probe, const Corner& corner) {
    if (probe.curvature >= 0) known_[at].away.push_back(corner);
    if (probe.curvature <= 0) known_[at].toward.push_back(corner);
  }

  const PairGraph& graph_;
  const Span<int32_t> counts_;
  const double sign_, max_gap_;
  Monitor& monitor_;
  Matcher matcher_;
  std::vector<Extreme> extremes_;
  std::vector<Known> known_;
  std::size_t n_left_;
  std::optional<AwayFromZero> away_;
  std::optional<TowardZero> toward_;
};

}  // namespace

std::array<std::vector<Extreme>, 2> find_extremes(const PairGraph& graph, Span<int32_t> counts,
                                                  double max_gap, Monitor& monitor) {
  graph.check();
  int32_t previous = 0;
  for (const int32_t count : counts) {
    require(std::exchange(previous, count) < count, "the counts must be positive and rise");
  }
  HullSearch sides[] = {{graph, counts, -1, max_gap, monitor},
                        {graph, counts, 1, max_gap, monitor}};
  if (monitor.threads() > 1 && graph.size() * counts.size() >= kWorthAThread) {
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
