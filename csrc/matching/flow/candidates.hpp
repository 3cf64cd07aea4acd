#pragma once

#include "matching/flow/flow_state.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance {

struct Candidate {
  double distance;
  std::int32_t control;
  std::int32_t hub;
};

// Each row's short list of controls, and its cut-off: no control left out is valued below it.
// Prices only rise, so an old cut-off stays true, and the lists stand for all pairs.
class Candidates {
 public:
  Candidates(PairIndex& index, const FlowState& flow, ThreadPool& pool);

  const std::vector<Candidate>& of(std::int32_t row) const { return lists_[row].entries; }
  double cutoff(std::int32_t row) const { return lists_[row].cutoff; }
  double value(const Candidate& candidate) const {
    return std::max(flow_.own_prices[candidate.control], flow_.hub_prices[candidate.hub]) +
           candidate.distance;
  }
  // A row's exit is at distance 0.
  double distance(std::int32_t row, std::int32_t control) const {
    return control < flow_.n_real_controls ? index_.distance(row, control) : 0;
  }
  // The least value of any control for this row, or a bound below it.
  double least_value(std::int32_t row) const;

  // A list is two loads away. Asking for the first some time before the second hides both waits.
  void prefetch_address(std::int32_t row) const { __builtin_prefetch(&lists_[row]); }
  void prefetch_entries(std::int32_t row) const {
    __builtin_prefetch(of(row).data());
    if (!of(row).empty()) __builtin_prefetch(&of(row).back());
  }

  // Lists these rows afresh, in parallel, at today's prices.
  // A list's best may then be up to `tolerance` above its cut-off.
  void rescan(Span<std::int32_t> rows, double tolerance = 0);
  // Makes the row's next list longer, for when a fresh one did not reach far enough.
  void lengthen(std::int32_t row);

 private:
  struct List {
    std::vector<Candidate> entries;
    double cutoff = -kInfinity;
    double depth = 0;  // from the best to the last, when it was made
    std::int32_t length = 0;
    std::int32_t scans = 0;
  };

  std::size_t scan(std::int32_t row, double tolerance, Shortlist& best);
  double likely_cutoff(std::int32_t row) const;

  PairIndex& index_;
  const FlowState& flow_;
  ThreadPool& pool_;
  std::vector<List> lists_;
  std::vector<Shortlist> scratch_;
  std::size_t stale_ = 0;
};

}  // namespace fastbalance
