#include "matching/flow/price_lift.hpp"

namespace fastbalance {

PriceLift::PriceLift(FlowState& flow, const Candidates& candidates, double most)
    : flow_(flow),
      candidates_(candidates),
      most_(most),
      row_marks_(flow.rows.size()),
      control_marks_(flow.controls.size()) {}

void PriceLift::lift_after_search(const std::vector<std::int32_t>& controls) {
  lift(controls);
  const std::size_t many = flow_.rows.size() / 16, before = met_;
  met_ += controls.size();
  if (before > many || met_ <= many) return;
  std::vector<std::int32_t> in_use;
  for (const FlowState::Row& row : flow_.rows) {
    for (auto link = row.first_link; link >= 0; link = flow_.links[link].next_of_row) {
      in_use.push_back(flow_.links[link].control);
    }
  }
  lift(in_use);
}

void PriceLift::lift(const std::vector<std::int32_t>& controls) {
  const std::uint64_t marks_before = mark_;
  for (auto control = controls.rbegin(); control != controls.rend(); ++control) {
    if (control_marks_[*control] > marks_before || !gather_component(*control)) continue;
    const double rise = slack();
    if (rise <= 0) continue;
    for (const std::int32_t row : rows_) flow_.rows[row].price += rise;
    for (const std::int32_t j : controls_) flow_.own_prices[j] = flow_.prices()[j] + rise;
  }
}

// False if the component cannot move, since a control with room is tied to its hub's price.
bool PriceLift::gather_component(std::int32_t control) {
  control_marks_[control] = ++mark_;
  controls_.assign(1, control);
  rows_.clear();
  bool movable = true;
  for (std::size_t at = 0; at < controls_.size(); ++at) {
    const FlowState::Control& state = flow_.controls[controls_[at]];
    movable &= state.sent == state.capacity;
    for (auto link = state.first_link; link >= 0; link = flow_.links[link].next_of_control) {
      const std::int32_t row = flow_.links[link].row;
      if (row_marks_[row] == mark_) continue;
      row_marks_[row] = mark_;
      rows_.push_back(row);
      for (auto own = flow_.rows[row].first_link; own >= 0; own = flow_.links[own].next_of_row) {
        const std::int32_t other = flow_.links[own].control;
        if (control_marks_[other] != mark_) controls_.push_back(other);
        control_marks_[other] = mark_;
      }
    }
  }
  return movable;
}

double PriceLift::slack() const {
  double least = most_;
  for (const std::int32_t row : rows_) {
    const double price = flow_.rows[row].price;
    least = std::min(least, candidates_.cutoff(row) - price);
    for (const Candidate& candidate : candidates_.of(row)) {
      const double gap = candidates_.value(candidate) - price;
      if (gap < least && control_marks_[candidate.control] != mark_) least = gap;
    }
  }
  return least;
}

}  // namespace fastbalance
