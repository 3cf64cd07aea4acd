#pragma once

#include "pairs/pair_index.hpp"

namespace fastbalance {

// A user's own distances: dense by rows when `row_starts` is empty, else compressed sparse rows.
struct Matrix {
  Span<double> values;
  Span<std::int64_t> row_starts;
  Span<std::int32_t> columns;  // rising within each row
};

class MatrixIndex final : public PairIndex {
 public:
  MatrixIndex(const PairRules& rules, const Matrix& matrix);

  void set_price_floor(Prices prices) override;
  std::size_t scan(std::int32_t row, Prices prices, Shortlist& best) const override;
  void sample(std::int32_t row, Prices prices, double limit, std::int64_t count, std::uint64_t salt,
              std::vector<std::int32_t>& found) const override;
  double distance(std::int32_t row, std::int32_t control) const override;
  std::vector<std::int32_t> row_order() const override;

 private:
  bool is_dense() const { return matrix_.row_starts.empty(); }
  template <class Visit>
  void for_each_entry(std::int32_t row, Visit visit) const;

  const Matrix matrix_;
  std::vector<double> price_floor_;
};

}  // namespace fastbalance
