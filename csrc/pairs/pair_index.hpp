#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "pairs/pair_rules.hpp"
#include "pairs/shortlist.hpp"

namespace fastbalance {

// What each control costs on top of its distance: its own price, or its hub's if that is higher.
struct Prices {
  const double* own;
  const std::int32_t* hub = nullptr;
  const double* of_hub = nullptr;

  double operator[](std::int32_t control) const {
    return hub ? std::max(own[control], of_hub[hub[control]]) : own[control];
  }
};

// Finds a treated unit's cheapest allowed controls, with no treated × controls matrix of its own.
// Treated units are called rows, after the matrix that they would index.
class PairIndex {
 public:
  explicit PairIndex(const PairRules& rules) : rules_(rules) {}
  virtual ~PairIndex() = default;

  std::int32_t n_rows() const { return rules_.n_rows(); }
  std::int32_t n_controls() const { return rules_.n_controls(); }

  // Queries screen with the prices last given here, so they may use only those or higher ones.
  virtual void set_price_floor(Prices prices) = 0;

  // Offers `best` every allowed control that could enter it, valued at distance plus price.
  // Returns how many were screened in only because their price has risen above its floor.
  virtual std::size_t scan(std::int32_t row, Prices prices, Shortlist& best) const = 0;

  // Appends up to `count` allowed controls priced below `limit`, scattered over all such controls
  // and perhaps repeated. Appends none only if there are none.
  virtual void sample(std::int32_t row, Prices prices, double limit, std::int64_t count,
                      std::uint64_t salt, std::vector<std::int32_t>& found) const = 0;

  // Infinite for a pair that a user's matrix forbids.
  virtual double distance(std::int32_t row, std::int32_t control) const = 0;

  // The rows in an order that makes neighbouring queries touch the same memory.
  virtual std::vector<std::int32_t> row_order() const = 0;

 protected:
  const PairRules rules_;
};

}  // namespace fastbalance
