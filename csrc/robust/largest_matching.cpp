#include "robust/largest_matching.hpp"

#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>

namespace fastbalance::robust {

using std::int32_t;

namespace {

constexpr int32_t kNone = -1;
constexpr std::size_t kWorkBetweenPolls = 1 << 18;

// For each unit on one side, its neighbours on the other.
class Neighbours {
 public:
  Neighbours(int32_t n_units, Span<int32_t> ends, Span<int32_t> others)
      : starts_(n_units + 2), others_(ends.size()) {
    for (const int32_t unit : ends) ++starts_[unit + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (std::size_t pair = 0; pair < ends.size(); ++pair) {
      others_[starts_[ends[pair] + 1]++] = others[pair];
    }
  }
  Span<int32_t> of(int32_t unit) const {
    return {others_.data() + starts_[unit], std::size_t(starts_[unit + 1] - starts_[unit])};
  }

 private:
  std::vector<int32_t> starts_, others_;
};

// A control's label never exceeds the number of moves that would free it.
class PushRelabel {
 public:
  explicit PushRelabel(const PairGraph& graph)
      : never_(graph.n_controls),
        of_treated_(graph.n_treated, graph.treated, graph.controls),
        of_control_(graph.n_controls, graph.controls, graph.treated),
        control_of_(graph.n_treated, kNone),
        holder_of_(graph.n_controls, kNone),
        labels_(graph.n_controls) {}

  // Each treated unit's control.
  const std::vector<int32_t>& run(std::size_t work_between_relabels, Monitor& monitor) {
    std::deque<int32_t> waiting(control_of_.size());
    std::iota(waiting.begin(), waiting.end(), 0);
    std::size_t work = 0, next_poll = 0, next_relabel = work_between_relabels;
    for (; !waiting.empty(); waiting.pop_front()) {
      work += 1 + of_treated_.of(waiting.front()).size();
      if (work >= next_poll) {
        if (monitor.should_stop()) break;
        next_poll = work + kWorkBetweenPolls;
      }
      if (work >= next_relabel) {
        relabel();
        next_relabel = work + work_between_relabels;
      }
      if (const int32_t displaced = push(waiting.front()); displaced != kNone) {
        control_of_[displaced] = kNone;
        waiting.push_back(displaced);
      }
    }
    return control_of_;
  }

 private:
  // Gives the unit its lowest control, and returns the unit that held it.
  int32_t push(int32_t unit) {
    int32_t best = kNone, lowest = never_, second = never_;
    for (const int32_t control : of_treated_.of(unit)) {
      const int32_t label = labels_[control];
      second = std::min(second, std::max(label, lowest));
      if (label < lowest) lowest = label, best = control;
    }
    if (best == kNone) return kNone;
    labels_[best] = std::min(second + 1, never_);
    control_of_[unit] = best;
    return std::exchange(holder_of_[best], unit);
  }

  void relabel() {
    std::vector<int32_t> reached;
    for (int32_t control = 0; control < never_; ++control) {
      labels_[control] = holder_of_[control] == kNone ? 0 : never_;
      if (holder_of_[control] == kNone) reached.push_back(control);
    }
    for (std::size_t at = 0; at < reached.size(); ++at) {
      for (const int32_t unit : of_control_.of(reached[at])) {
        const int32_t held = control_of_[unit];
        if (held == kNone || labels_[held] != never_) continue;
        labels_[held] = labels_[reached[at]] + 1;
        reached.push_back(held);
      }
    }
  }

  const int32_t never_;
  const Neighbours of_treated_, of_control_;
  std::vector<int32_t> control_of_, holder_of_, labels_;
};

}  // namespace

Pairs largest_matching(const PairGraph& graph, Monitor& monitor) {
  const std::size_t size = std::size_t{1} + graph.size() + graph.n_treated + graph.n_controls;
  std::vector<int32_t> control_of = PushRelabel(graph).run(size, monitor);
  Pairs pairs;
  for (int32_t pair = 0; pair < graph.size(); ++pair) {
    int32_t& control = control_of[graph.treated[pair]];
    if (control != graph.controls[pair]) continue;
    pairs.push_back(pair);
    control = kNone;  // in case the pair is listed twice
  }
  return pairs;
}

}  // namespace fastbalance::robust
