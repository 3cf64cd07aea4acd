#pragma once

#include "matching/hub_flow.hpp"
#include "pairs/pair_index.hpp"

namespace fastbalance {

// A flow that may leave excesses and deficits, with prices under which it is optimal as it stands.
// A row's exit is modelled as a private control at distance 0, numbered after the real ones.
struct FlowState : HubFlow<double> {
  // Flow on one pair, threaded on its row's list and its control's.
  struct Link {
    std::int32_t row;
    std::int32_t control;
    std::int32_t next_of_row;
    std::int32_t next_of_control;
    std::int32_t amount;
  };
  struct Row {
    double price = 0;
    std::int32_t excess = 0;
    std::int32_t first_link = -1;
  };
  struct Control {
    std::int32_t capacity = 0;
    std::int32_t sent = 0;  // to its hub
    std::int32_t first_link = -1;
  };

  explicit FlowState(const HubNetwork& network);

  // A control with room follows its hub's price, so raising a hub need not touch its controls.
  Prices prices() const { return {own_prices.data(), hub_of.data(), hub_prices.data()}; }
  bool holds_wholly(std::int32_t row, std::int32_t control) const {
    const std::int32_t link = controls[control].first_link;
    return link >= 0 && links[link].row == row && links[link].amount == controls[control].capacity;
  }
  std::int32_t amount_on(std::int32_t row, std::int32_t control) const;
  // Returns the pair's link, which is no longer valid if its amount fell to 0.
  std::int32_t add_flow(std::int32_t row, std::int32_t control, std::int32_t amount);

  const std::int32_t n_real_controls;
  std::vector<Row> rows;
  std::vector<Control> controls;
  std::vector<double> own_prices;
  std::vector<std::int32_t> hub_of;
  std::vector<Link> links;

 private:
  std::int32_t find_link(std::int32_t row, std::int32_t control) const;

  std::vector<std::int32_t> free_links_;
};

}  // namespace fastbalance
