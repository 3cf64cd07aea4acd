#include "pairs/matrix_index.hpp"

#include <numeric>

namespace fastbalance {

MatrixIndex::MatrixIndex(const PairRules& rules, const Matrix& matrix)
    : PairIndex(rules), matrix_(matrix), price_floor_(rules.control_strata.size()) {
  rules.check();
  bool usable = true;
  for (const double value : matrix.values)
    usable &= (value >= 0) & (value < 1e290 || value == kInfinity);
  require(usable, "a distance is negative, missing or too large");
  if (is_dense()) {
    require(matrix.values.size() == static_cast<std::size_t>(n_rows()) * n_controls(),
            "the matrix does not match the units");
    return;
  }
  const Span<std::int64_t> starts = matrix.row_starts;
  require(starts.size() == rules.row_strata.size() + 1 && starts[0] == 0 &&
              std::is_sorted(starts.begin(), starts.end()) &&
              static_cast<std::size_t>(starts[n_rows()]) == matrix.values.size() &&
              matrix.columns.size() == matrix.values.size(),
          "the sparse matrix is malformed");
  require_indices(matrix.columns, n_controls(), "a column of the sparse matrix is out of range");
}

template <class Visit>
void MatrixIndex::for_each_entry(std::int32_t row, Visit visit) const {
  if (is_dense()) {
    const std::int32_t count = n_controls();
    const double* values = matrix_.values.data() + static_cast<std::size_t>(row) * count;
    for (std::int32_t control = 0; control < count; ++control) visit(control, values[control]);
    return;
  }
  for (std::int64_t at = matrix_.row_starts[row]; at < matrix_.row_starts[row + 1]; ++at) {
    visit(matrix_.columns[at], matrix_.values[at]);
  }
}

void MatrixIndex::set_price_floor(Prices prices) {
  for (std::int32_t control = 0; control < n_controls(); ++control) {
    price_floor_[control] = prices[control];
  }
}

std::size_t MatrixIndex::scan(std::int32_t row, Prices prices, Shortlist& best) const {
  std::size_t stale = 0;
  const double* floor = price_floor_.data();
  double threshold = std::min(best.threshold(), std::numeric_limits<double>::max());
  for_each_entry(row, [&](std::int32_t control, double length) {
    if (length + floor[control] > threshold || !rules_.allows(row, control)) return;
    const double value = length + prices[control];
    stale += value > threshold;
    best.offer(control, length, value);
    threshold = std::min(threshold, best.threshold());
  });
  return stale;
}

void MatrixIndex::sample(std::int32_t row, Prices prices, double limit, std::int64_t count,
                         std::uint64_t salt, std::vector<std::int32_t>& found) const {
  std::vector<std::int32_t> eligible;
  for_each_entry(row, [&](std::int32_t control, double length) {
    if (length < kInfinity && prices[control] < limit && rules_.allows(row, control)) {
      eligible.push_back(control);
    }
  });
  for (std::uint64_t dice = scramble(salt << 32 | row); count > 0 && !eligible.empty(); --count) {
    dice = scramble(dice + 1);
    std::swap(eligible[dice % eligible.size()], eligible.back());
    found.push_back(eligible.back());
    eligible.pop_back();
  }
}

double MatrixIndex::distance(std::int32_t row, std::int32_t control) const {
  if (is_dense()) return matrix_.values[static_cast<std::size_t>(row) * n_controls() + control];
  const std::int32_t* first = matrix_.columns.data() + matrix_.row_starts[row];
  const std::int32_t* last = matrix_.columns.data() + matrix_.row_starts[row + 1];
  const std::int32_t* entry = std::lower_bound(first, last, control);
  return entry != last && *entry == control ? matrix_.values[entry - matrix_.columns.data()]
                                            : kInfinity;
}

std::vector<std::int32_t> MatrixIndex::row_order() const {
  std::vector<std::int32_t> rows(n_rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

}  // namespace fastbalance
