#pragma once

#include <deque>

#include "matching/flow/candidates.hpp"

namespace fastbalance {

// An auction with ε-scaling, after Bertsekas and Castañon, "The auction algorithm for the
// transportation problem". It takes over where shortest paths grow long: with poor overlap or on a
// single score, where most rows rank the controls alike. Its prices only rise, as the lists need.
class Auction {
 public:
  // `usual` is the size of a distance.
  Auction(FlowState& flow, Candidates& candidates, Monitor& monitor, double usual);

  // Places all supply, leaving each pair within `epsilon` of its row's best choice.
  // False if the monitor stopped it, or it took more than `most_bids`.
  bool run_phase(double epsilon, std::size_t most_bids);

  // Raises each control that one row holds wholly, until that row gains nothing from it.
  void level_prices();

 private:
  struct Choice {
    const Candidate* best = nullptr;
    double value = kInfinity;
    double runner_up = kInfinity;  // or the list's cut-off, if that is lower
  };
  struct Offer {
    double price;
    std::int32_t control;
    bool operator<(const Offer& other) const { return price > other.price; }
  };

  void release_loose_pairs();
  void fill_loose_arcs();
  Choice choose(std::int32_t row) const;
  double bid_for(const Choice& choice, std::int32_t control, double distance) const;
  bool place_bids(std::int32_t row);
  void accept(std::int32_t row, const Candidate& candidate, double bid);
  std::int32_t lowest_link(std::int32_t control) const;
  std::int32_t evict_lowest(std::int32_t control, std::int64_t most);
  void release(std::int32_t link, std::int32_t amount);
  double asking_price(std::int32_t control) const;
  void file_under_hub(std::int32_t control);
  const Offer* cheapest_offer(std::int32_t hub);
  void add_to_hub(std::int32_t hub, std::int64_t amount);
  void discharge(std::int32_t hub);
  bool push_along_an_arc(std::int32_t hub);

  FlowState& flow_;
  Candidates& candidates_;
  Monitor& monitor_;
  const double usual_;
  double epsilon_ = 0;
  std::size_t bids_ = 0;

  std::deque<std::int32_t> waiting_rows_, waiting_hubs_;
  std::vector<std::int32_t> worn_rows_;
  std::vector<double> link_bids_;       // the most that the link's row would pay for its control
  std::vector<std::int32_t> unfilled_;  // by control: sent to its hub, but held by no row
  // The controls in use at each hub, as a heap by the price at which each is given back.
  std::vector<std::vector<Offer>> offers_;
  std::vector<double> filed_at_;
  std::vector<std::size_t> next_arc_;
};

}  // namespace fastbalance
