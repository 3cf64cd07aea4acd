#pragma once

#include "matching/flow/candidates.hpp"
#include "matching/hub_members.hpp"

namespace fastbalance {

// One step of successive shortest paths: Dijkstra from a node with excess to the nearest deficit.
// A row's cut-off is queued like an arc, and the row is rescanned only if the search reaches it.
class PathSearch {
 public:
  // Work is counted in pairs looked at.
  PathSearch(FlowState& flow, Candidates& candidates, Monitor& monitor, std::int64_t most_work);

  // Each returns false if no deficit can be reached, or the work or time ran out.
  // From a row, any hub ends the path: the hubs are balanced afterwards, in far fewer searches.
  bool augment_from_row(std::int32_t row);
  bool augment_from_hub(std::int32_t hub);

  // Starts loading what the searches from the rows after this place will read first.
  void look_ahead(const std::vector<std::int32_t>& rows, std::size_t place) const;

  bool is_out_of_work() const { return work_left_ < 0; }

  // The controls that the last search passed through, nearest first.
  const std::vector<std::int32_t>& settled_controls() const { return settled_controls_; }

 private:
  // Rows, then controls, then hubs.
  using Node = std::int32_t;

  struct Label {
    double distance;
    Node parent;
    std::uint32_t stamp = 0;  // the search that reached it, plus one once it is settled
  };
  enum class Step : std::int32_t { kSettle, kRescan, kNextOfHub };
  struct Event {
    double distance;
    Node node;
    Step step;
    bool operator<(const Event& other) const { return distance > other.distance; }
  };

  bool augment_from(Node source);
  bool find_path(Node source);
  void queue(double distance, Node node, Step step);
  bool improve(Node node, double distance, Node parent);
  void reach_control(std::int32_t control, double distance, Node parent);
  bool reach_hub(std::int32_t hub, double distance, Node parent);
  void settle_row(std::int32_t row, double distance, Node parent);
  void settle_control(std::int32_t control);
  void settle_hub(std::int32_t hub);
  void relax_row(std::int32_t row);
  void rescan_row(std::int32_t row);
  void queue_next_of_hub(std::int32_t hub);
  void take_next_of_hub(std::int32_t hub);
  void raise_prices();
  std::int64_t bottleneck(Node source) const;
  void push_flow(Node source, std::int64_t amount);
  void file_under_hub(std::int32_t control);

  bool is_row(Node node) const { return node < first_control_; }
  bool is_hub(Node node) const { return node >= first_hub_; }
  bool is_settled(Node node) const { return labels_[node].stamp == stamp_ + 1; }

  FlowState& flow_;
  Candidates& candidates_;
  Monitor& monitor_;
  const Node first_control_;
  const Node first_hub_;

  std::vector<Label> labels_;
  std::vector<std::int32_t> parent_arcs_;    // of hubs reached from hubs
  std::vector<std::uint32_t> rescanned_in_;  // by row, the last search that rescanned it
  HubMembers<double> members_;

  std::vector<Event> events_;
  std::vector<std::int32_t> settled_rows_, settled_controls_, settled_hubs_, taken_from_hubs_;
  std::uint32_t stamp_ = 0;
  std::uint32_t steps_ = 0;
  std::int64_t work_left_;
  bool hubs_absorb_ = true;
  double now_ = 0;
  double shortest_ = kInfinity;
  Node target_ = -1;
};

}  // namespace fastbalance
