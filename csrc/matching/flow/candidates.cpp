#include "matching/flow/candidates.hpp"

#include <atomic>

namespace fastbalance {
namespace {

constexpr int kFirstLength = 4;
constexpr int kLongestUsualLength = 32;
constexpr std::size_t kRowsPerTask = 16;

}  // namespace

Candidates::Candidates(PairIndex& index, const FlowState& flow, ThreadPool& pool)
    : index_(index), flow_(flow), pool_(pool), lists_(flow.rows.size()), scratch_(pool.size()) {
  index_.set_price_floor(flow_.prices());
}

double Candidates::least_value(std::int32_t row) const {
  double least = cutoff(row);
  for (const Candidate& candidate : of(row)) least = std::min(least, value(candidate));
  return least;
}

void Candidates::lengthen(std::int32_t row) {
  lists_[row].length = 2 * lists_[row].entries.size() + 1;
}

void Candidates::rescan(Span<std::int32_t> rows, double tolerance) {
  if (stale_ > static_cast<std::size_t>(index_.n_controls()) / 8) {
    index_.set_price_floor(flow_.prices());
    stale_ = 0;
  }
  if (rows.size() == 1) {
    stale_ += scan(rows[0], tolerance, scratch_[0]);
    return;
  }
  const std::size_t step = std::clamp<std::size_t>(rows.size() / 16, 1, kRowsPerTask);
  std::atomic<std::size_t> stale{0};
  pool_.for_each((rows.size() + step - 1) / step, [&](std::size_t task, int worker) {
    for (std::size_t at = task * step; at < std::min((task + 1) * step, rows.size()); ++at) {
      stale += scan(rows[at], tolerance, scratch_[worker]);
    }
  });
  stale_ += stale;
}

// A scan that starts from a near limit opens few boxes. This one admits some control new to the
// row.
double Candidates::likely_cutoff(std::int32_t row) const {
  const List& list = lists_[row];
  if (list.length > 0 || list.depth == 0) return kInfinity;
  double least = kInfinity;
  for (const Candidate& candidate : list.entries) {
    const double own = value(candidate);
    if (own < least && flow_.amount_on(row, candidate.control) == 0) least = own;
  }
  return std::max(least, list.cutoff) + list.depth;
}

std::size_t Candidates::scan(std::int32_t row, double tolerance, Shortlist& best) {
  List& list = lists_[row];
  // A row that keeps coming back sits where prices move a lot, and gets a longer list.
  std::int64_t length = std::min(kFirstLength << list.scans, kLongestUsualLength);
  for (auto link = flow_.rows[row].first_link; link >= 0; link = flow_.links[link].next_of_row) {
    length += 2;
  }
  length += std::min(2 * (flow_.rows[row].excess - 1), kLongestUsualLength) *
            (flow_.rows[row].excess > 0);
  best.reset(row, std::max<std::int64_t>(length, list.length), likely_cutoff(row), tolerance);
  const std::size_t stale = index_.scan(row, flow_.prices(), best);
  list.cutoff = best.finish();
  list.length = 0;
  list.depth = best.entries().empty() ? 0 : list.cutoff + tolerance - best.entries().front().value;
  list.scans = std::min(list.scans + 1, 8);

  std::vector<Candidate> entries;
  entries.reserve(best.entries().size() + 1);
  const std::size_t exit = flow_.n_real_controls + row;
  if (exit < flow_.controls.size() && flow_.controls[exit].capacity > 0) {
    entries.push_back({0, static_cast<std::int32_t>(exit), flow_.hub_of[exit]});
  }
  for (const Shortlist::Entry& entry : best.entries()) {
    entries.push_back({entry.distance, entry.control, flow_.hub_of[entry.control]});
  }
  list.entries = std::move(entries);
  return stale;
}

}  // namespace fastbalance
