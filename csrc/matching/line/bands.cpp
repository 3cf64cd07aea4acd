#include "matching/line/bands.hpp"

#include <algorithm>
#include <cmath>

namespace fastbalance::line {
namespace {

constexpr std::int64_t kChoicesBetweenPolls = 1 << 20;

struct Band {
  std::int64_t first;
  std::int64_t end;
  std::int64_t width() const { return end - first; }
};

struct Value {
  std::int64_t pairs = 0;
  double distance = 0;
  bool beats(const Value& other) const {
    return pairs > other.pairs || (pairs == other.pairs && distance < other.distance);
  }
};
constexpr Value kImpossible{INT64_MIN / 2, 0};

void check(const Windows& windows, std::int64_t ratio) {
  const std::size_t n_rows = windows.row_positions.size();
  const std::int64_t n_controls = windows.control_positions.size();
  require(ratio >= 1 && ratio <= n_controls && n_controls <= INT32_MAX, "a size is out of range");
  for (const Span<std::int64_t> bounds : {windows.starts, windows.ends, windows.places}) {
    require(bounds.size() == n_rows, "the windows do not match the rows");
    require_indices(bounds, n_controls + 1, "a window is out of range");
    require(std::is_sorted(bounds.begin(), bounds.end()), "the windows are out of order");
  }
  for (std::size_t row = 0; row < n_rows; ++row) {
    require(windows.starts[row] <= windows.ends[row], "a window ends before it starts");
  }
}

// A row passes over a control only if the rows beyond it need that control. So it goes no further
// than it would if all the rows were pushed the same way.
std::vector<Band> bands_of(const Windows& windows, std::int64_t ratio) {
  const auto place_of = [&](std::size_t row) {
    return std::clamp(windows.places[row], windows.starts[row], windows.ends[row]);
  };
  std::vector<Band> bands(windows.places.size());
  std::int64_t end = 0, first = INT64_MAX;
  for (std::size_t row = 0; row < bands.size(); ++row) {
    bands[row].end = end = std::min(windows.ends[row], std::max(end, place_of(row)) + ratio);
  }
  for (std::size_t row = bands.size(); row-- > 0;) {
    first = std::max(windows.starts[row], std::min(first, place_of(row)) - ratio);
    bands[row].first = first;
  }
  return bands;
}

// For each row there are ratio + 1 runs of choices, with one for each control of its band. Run k
// says whether that control is the row's kth in the best matching that ends there or before; the
// last run says whether that matching keeps the row at all.
class Program {
 public:
  Program(const Windows& windows, std::int64_t ratio, bool squared, std::size_t n_choices)
      : windows_(windows),
        ratio_(ratio),
        squared_(squared),
        best_(windows.control_positions.size() + 1),
        choices_(n_choices / 64 + 1) {}

  void add_row(std::size_t row, Band band) {
    for (; known_ < band.end; ++known_) best_[known_ + 1] = best_[known_];
    with_row_.assign(best_.begin() + band.first, best_.begin() + band.end + 1);
    for (std::int64_t pair = 0; pair < ratio_; ++pair) add_pair(windows_.row_positions[row], band);
    record(band.width(), [&](std::int64_t at) {
      const bool keeps = with_row_[at + 1].beats(best_[band.first + at + 1]);
      if (keeps) best_[band.first + at + 1] = with_row_[at + 1];
      return keeps;
    });
  }

  std::vector<std::int32_t> trace_back(const std::vector<Band>& bands) const {
    std::vector<std::int32_t> controls(bands.size() * ratio_, -1);
    std::int64_t end = known_, first_choice = n_recorded_;
    for (std::size_t row = bands.size(); row-- > 0;) {
      const Band band = bands[row];
      first_choice -= (ratio_ + 1) * band.width();
      const auto chose = [&](std::int64_t run, std::int64_t control) {
        const std::int64_t at = first_choice + run * band.width() + control - band.first;
        return choices_[at / 64] >> at % 64 & 1;
      };
      end = std::min(end, band.end);
      if (end <= band.first || !chose(ratio_, end - 1)) continue;
      for (std::int64_t pair = ratio_; pair-- > 0;) {
        while (!chose(pair, --end)) continue;
        controls[row * ratio_ + pair] = end;
      }
    }
    return controls;
  }

 private:
  void add_pair(double position, Band band) {
    const double* controls = windows_.control_positions.data() + band.first;
    Value without = with_row_[0], best = with_row_[0] = kImpossible;
    record(band.width(), [&](std::int64_t at) {
      const double gap = std::abs(position - controls[at]);
      const Value paired{without.pairs + 1, without.distance + (squared_ ? gap * gap : gap)};
      const bool takes = paired.beats(best);
      if (takes) best = paired;
      without = with_row_[at + 1];
      with_row_[at + 1] = best;
      return takes;
    });
  }

  template <class Choose>
  void record(std::int64_t count, Choose choose) {
    for (std::int64_t at = 0; at < count;) {
      const std::int64_t first_bit = n_recorded_ % 64, bits = std::min(64 - first_bit, count - at);
      std::uint64_t word = 0;
      for (std::int64_t bit = 0; bit < bits; ++bit) word |= std::uint64_t{choose(at++)} << bit;
      choices_[n_recorded_ / 64] |= word << first_bit;
      n_recorded_ += bits;
    }
  }

  const Windows& windows_;
  const std::int64_t ratio_;
  const bool squared_;
  std::vector<Value> best_;      // of the rows so far, by how many of the controls they may use
  std::vector<Value> with_row_;  // likewise within one band, with some pairs of its row
  std::int64_t known_ = 0;       // beyond this, `best_` stays level
  std::vector<std::uint64_t> choices_;
  std::int64_t n_recorded_ = 0;
};

}  // namespace

std::optional<std::vector<std::int32_t>> match_in_bands(const Windows& windows, std::int64_t ratio,
                                                        bool squared, double most_choices,
                                                        Monitor& monitor) {
  check(windows, ratio);
  const std::vector<Band> bands = bands_of(windows, ratio);
  double n_choices = 0;
  for (const Band band : bands) n_choices += (ratio + 1.0) * band.width();
  const double answer_bits = 32.0 * bands.size() * ratio;
  if (!(n_choices + answer_bits <= std::min(most_choices, 0x1p50))) return std::nullopt;

  Program program(windows, ratio, squared, n_choices);
  double done = 0, next_poll = kChoicesBetweenPolls;
  for (std::size_t row = 0; row < bands.size(); ++row) {
    program.add_row(row, bands[row]);
    if ((done += (ratio + 1.0) * bands[row].width()) < next_poll) continue;
    next_poll = done + kChoicesBetweenPolls;
    monitor.report_fraction(done / n_choices);
    if (monitor.should_stop()) return std::nullopt;
  }
  return program.trace_back(bands);
}

}  // namespace fastbalance::line
