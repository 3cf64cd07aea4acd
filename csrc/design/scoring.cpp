#include "design/scoring.hpp"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "design/simplex_qp.hpp"
#include "support/cpu.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::design {

namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr std::size_t kLeastSetsPerTask = 64, kStepsPerTask = 4'000'000;
constexpr std::size_t kMostUnrolled = 8;
// Past these sizes a block is too large to keep four of, or the weights are the quicker route.
constexpr std::size_t kMostInClosedForm = 512, kMostInOneWayForm = 128;

// Four sets side by side. A block of a few units is too small to fill vectors on its own.
constexpr std::size_t kLanes = 4;
using Lanes = double __attribute__((vector_size(8 * kLanes)));
struct alignas(8 * kLanes) BlockEntry {
  Lanes lanes;
};

std::size_t count_rows(const Panel& panel, std::size_t size) {
  return panel.estimator == Estimator::kPerUnit ? size : 1;
}

double solve_row(const Panel& panel, SimplexQp& qp, const Set& set, std::size_t row) {
  if (panel.estimator == Estimator::kPerUnit) return qp.one_unit(set, set[row], kInfinity);
  return panel.estimator == Estimator::kOneWay ? qp.one_way(set, kInfinity)
                                               : qp.two_way(set, kInfinity);
}

// The objective by way of the weights, or NaN for a set that is not valid.
double score_by_weights(const Panel& panel, SimplexQp& qp, const std::int64_t* units, Set& set) {
  for (int& unit : set) unit = static_cast<int>(std::clamp<std::int64_t>(*units++, -1, panel.n));
  std::sort(set.begin(), set.end());
  if (set.front() < 0 || set.back() == panel.n) return kNaN;
  if (std::adjacent_find(set.begin(), set.end()) != set.end()) return kNaN;
  const std::size_t rows = count_rows(panel, set.size());
  double total = 0;
  for (std::size_t row = 0; row < rows; ++row) total += solve_row(panel, qp, set, row);
  return total / static_cast<double>(rows);
}

// Calls visit(a, b, B[a][b]) on the lower triangle of M's block. False if the set is not valid.
template <class Size, class Visit>
bool visit_block(const Panel& panel, const std::int64_t* units, Size size, Visit visit) {
  const std::uint64_t n = panel.n;
  std::uint64_t set[kMostInClosedForm];
  for (std::size_t a = 0; a < size; ++a) {
    if ((set[a] = units[a]) >= n) return false;
  }
  for (std::size_t a = 0; a < size; ++a) {
    const double* row = panel.precision.data() + set[a] * n;
    for (std::size_t b = 0; b < a; ++b) {
      if (set[a] == set[b]) return false;
      visit(a, b, row[set[b]]);
    }
    visit(a, a, row[set[a]]);
  }
  return true;
}

// 1ᵀB1, the reciprocal of the two-way objective.
template <class Size>
double block_sum(const Panel& panel, const std::int64_t* units, Size size) {
  double total = 0, in_row = 0;
  const bool valid = visit_block(panel, units, size, [&](auto a, auto b, double entry) {
    if (a == b)
      total += entry + 2 * std::exchange(in_row, 0);
    else
      in_row += entry;
  });
  return valid ? total : kNaN;
}

// 1ᵀB⁻¹1 / K² or tr(B⁻¹) / K − 1, for up to kLanes sets. With B = LDLᵀ, vᵀB⁻¹v = Σ (L⁻¹v)² / D,
// and L⁻¹v comes of eliminating v as a further row of B: v = 1 for one-way, and else each axis.
// `block` has room for 2K + 1 rows.
template <class Size>
void inverse_forms(const Panel& panel, const std::int64_t* units, Size size, std::size_t count,
                   BlockEntry* block, double* forms) {
  const bool one_way = panel.estimator == Estimator::kOneWay;
  const auto at = [&](std::size_t a, std::size_t b) -> Lanes& { return block[a * size + b].lanes; };
  Lanes total{};
  for (std::size_t lane = 0; lane < count; ++lane) {
    const auto copy = [&](auto a, auto b, double entry) { at(a, b)[lane] = entry; };
    if (!visit_block(panel, units + lane * size, size, copy)) total[lane] = kNaN;
  }
  // The diagonal ends up holding 1 / D, the rest L times D, and the last row L's current row.
  const std::size_t last = 2 * size;
  for (std::size_t b = 0; b < size; ++b) {
    const auto eliminate = [&](std::size_t a, std::size_t from, const Lanes& start) {
      Lanes entry = start;
      for (std::size_t c = from; c < b; ++c) entry -= at(a, c) * at(last, c);
      at(a, b) = entry;
    };
    for (std::size_t c = 0; c < b; ++c) at(last, c) = at(b, c) * at(c, c);
    for (std::size_t a = b; a < size; ++a) eliminate(a, 0, at(a, b));
    at(b, b) = 1 / at(b, b);
    Lanes squares{};
    for (std::size_t axis = 0; axis <= (one_way ? 0 : b); ++axis) {
      eliminate(size + axis, axis, Lanes{} + double(one_way || axis == b));
      squares += at(size + axis, b) * at(size + axis, b);
    }
    total += squares * at(b, b);
  }
  total = one_way ? total / double(size * size) : total / double(size) - 1;
  for (std::size_t lane = 0; lane < count; ++lane) forms[lane] = total[lane];
}

// A size that is known when compiling unrolls the loops over a set, so each small one has a copy.
template <std::size_t kSize = 1, class Work>
bool with_size(std::size_t size, Work work) {
  if constexpr (kSize > kMostUnrolled)
    return work(size);
  else if (size == kSize)
    return work(std::integral_constant<std::size_t, kSize>());
  else
    return with_size<kSize + 1>(size, work);
}

// Rounding can spoil the closed form of a nearly singular block.
bool is_sound(double score) { return (score > 0) & (score < kInfinity); }

// Whether all the scores are sound.
template <class Size>
bool closed_forms(const Panel& panel, const std::int64_t* units, Size size, std::size_t count,
                  double penalty, double* scores, WorkMeter& meter) {
  const bool two_way = panel.estimator == Estimator::kTwoWay;
  std::vector<BlockEntry> block(two_way ? 0 : (2 * size + 1) * size);
  std::size_t n_sound = 0;
  vectorised([=, &panel, &block, &meter, &n_sound] {
    for (std::size_t at = 0; two_way && at < count; ++at)
      scores[at] = block_sum(panel, units + at * size, size);
    for (std::size_t at = 0; !two_way && at < count; at += kLanes) {
      meter.spend(size * size * size / 4);
      inverse_forms(panel, units + at * size, size, std::min(kLanes, count - at), block.data(),
                    scores + at);
    }
    std::size_t sound = 0;
    for (std::size_t at = 0; at < count; ++at) {
      scores[at] = two_way ? penalty / scores[at] : penalty * scores[at];
      sound += is_sound(scores[at]);
    }
    n_sound = sound;
  });
  return n_sound == count;
}

template <class Task>
void for_each_with_qp(const Panel& panel, std::size_t count, Monitor& monitor, Task task) {
  ThreadPool(monitor).for_each(count, [&](std::size_t index, int) {
    WorkMeter meter(monitor);
    SimplexQp qp(panel, meter);
    try {
      task(index, qp, meter);
    } catch (const WorkMeter::Stopped&) {
      // The caller sees that the monitor has stopped.
    }
  });
}

}  // namespace

Fit fit_weights(const Panel& panel, const Set& set, Monitor& monitor) {
  require_set(set, panel.n);
  const std::size_t rows = count_rows(panel, set.size());
  Fit fit{std::vector<double>(rows * panel.n), std::vector<double>(rows)};
  for_each_with_qp(panel, rows, monitor, [&](std::size_t row, SimplexQp& qp, WorkMeter&) {
    fit.values[row] = solve_row(panel, qp, set, row);
    std::copy(qp.contrast().begin(), qp.contrast().end(), &fit.weights[row * panel.n]);
  });
  return fit;
}

void score_sets(const Panel& panel, Span<std::int64_t> units, std::size_t size, double penalty,
                double* scores, Monitor& monitor) {
  require(size >= 1 && size < std::size_t(panel.n), "a set's size is out of range");
  const bool one_way = panel.estimator == Estimator::kOneWay;
  const bool closed =
      !panel.nonnegative && size <= (one_way ? kMostInOneWayForm : kMostInClosedForm);
  const std::size_t count = units.size() / size, steps = (size + 4) * (size + 4) * size;
  const std::size_t per_task =
      kLeastSetsPerTask * (1 + closed * kStepsPerTask / kLeastSetsPerTask / steps);
  const auto score_some = [&](std::size_t task, SimplexQp& qp, WorkMeter& meter) {
    const std::size_t first = task * per_task, end = std::min(count, first + per_task);
    const auto by_forms = [&](auto known) {
      return closed_forms(panel, &units[first * size], known, end - first, penalty, scores + first,
                          meter);
    };
    if (closed && with_size(size, by_forms)) return;
    Set set(size);
    for (std::size_t at = first; at < end; ++at) {
      if (closed && is_sound(scores[at])) continue;
      scores[at] = penalty * score_by_weights(panel, qp, &units[at * size], set);
    }
  };
  for_each_with_qp(panel, (count + per_task - 1) / per_task, monitor, score_some);
}

}  // namespace fastbalance::design
