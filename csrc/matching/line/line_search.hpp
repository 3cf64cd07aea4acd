#pragma once

#include "matching/hub_members.hpp"
#include "matching/line/line_state.hpp"

namespace fastbalance::line {

// One step of successive shortest paths, from a hub with an excess to the nearest deficit.
// Points joined by flow form a *run*. They are all equally near, so Dijkstra settles them at once.
class LineSearch {
 public:
  explicit LineSearch(LineState& line);

  // False if no deficit can be reached.
  bool augment_from(std::int32_t hub);

 private:
  // A hub is reached along an arc; or from the hub of point `freed`, which gives up flow that then
  // runs along the line to point `taken`.
  struct Route {
    std::int32_t arc, freed, taken;
  };
  struct Label {
    Price distance;
    Route route;
    std::uint64_t stamp = 0;  // the search that reached it, plus one once it is settled
  };
  enum class Step : std::int32_t { kSettleHub, kNextOfHub, kSettleRun };
  struct Event {
    Price distance;
    Step step;
    std::int32_t node;
    std::int32_t freed;
    bool operator<(const Event& other) const { return distance > other.distance; }
  };
  struct Run {
    std::int32_t first, last;
    Price distance;
  };

  bool find_path(std::int32_t source);
  void queue(const Event& event);
  void reach_hub(std::int32_t hub, Price distance, Route route);
  void settle_hub(std::int32_t hub);
  void queue_next_of_hub(std::int32_t hub);
  void settle_run(std::int32_t point, Price distance, std::int32_t freed);
  void raise_prices();
  Price slack(const Run& run) const;
  Price edge_cost(std::int32_t from, std::int32_t to) const;
  std::int32_t hub_before(std::int32_t hub) const;
  std::int64_t room_on(const Route& route) const;
  void push_on(const Route& route, std::int64_t amount);
  void file_under_hub(std::int32_t point);

  LineState& line_;
  HubMembers<Price> members_;
  std::vector<Label> labels_;
  std::vector<std::uint64_t> settled_in_;  // by point
  std::vector<Event> events_;
  std::vector<Run> settled_runs_;
  std::vector<std::int32_t> settled_hubs_, taken_from_hubs_;
  std::uint64_t stamp_ = 0;
  Price shortest_ = 0;
  std::int32_t target_ = -1;
};

}  // namespace fastbalance::line
