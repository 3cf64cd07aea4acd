#pragma once

#include "matching/flow/candidates.hpp"

namespace fastbalance {

// Raises the prices of paired units until their next best choice is as good as their own. The flow
// stays optimal, and later searches no longer pass through units that have no cheap way out.
class PriceLift {
 public:
  // No lift exceeds `most`, which keeps prices near the distances in size and so keeps precision.
  PriceLift(FlowState& flow, const Candidates& candidates, double most);

  // Lifts the controls that a search passed through, from the last to the first. Once the searches
  // have met many, it lifts all in one sweep, which costs far less than meeting each in a search.
  void lift_after_search(const std::vector<std::int32_t>& controls);

 private:
  void lift(const std::vector<std::int32_t>& controls);
  bool gather_component(std::int32_t control);
  double slack() const;

  FlowState& flow_;
  const Candidates& candidates_;
  const double most_;
  // Units joined by flow move together. Marks number the components, and only ever rise.
  std::vector<std::uint64_t> row_marks_, control_marks_;
  std::vector<std::int32_t> rows_, controls_;
  std::uint64_t mark_ = 0;
  std::size_t met_ = 0;
};

}  // namespace fastbalance
