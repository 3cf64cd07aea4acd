#include "flow/phased_flow.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <queue>
#include <utility>

#include "support/work_meter.hpp"

namespace fastbalance::phased {

namespace {

using Node = std::int32_t;
using Slot = std::uint32_t;  // an arc's place in the residual network
using Cost = std::int64_t;

constexpr Cost kLargestPotential = Cost{1} << 61;
constexpr Cost kUnreached = std::numeric_limits<Cost>::max();
constexpr Node kNoLabel = std::numeric_limits<Node>::max();

void check(const Network& network) {
  const std::size_t arcs = network.tails.size(), nodes = network.supplies.size();
  require(network.heads.size() == arcs && network.costs.size() == arcs &&
              network.capacities.size() == arcs,
          "tails, heads, costs and capacities differ in length");
  require(arcs < kNoLabel && nodes < kNoLabel, "the network has too many arcs or nodes");
  require_indices(network.tails, nodes, "a tail is not a node");
  require_indices(network.heads, nodes, "a head is not a node");
  const Cost largest = kLargestPotential / 2 / static_cast<Cost>(nodes + 1);
  __int128_t moving = 0;
  for (std::size_t arc = 0; arc < arcs; ++arc) {
    require(network.capacities[arc] >= 0, "a capacity is negative");
    require(-largest <= network.costs[arc] && network.costs[arc] <= largest,
            "the costs are so large that a path's length could overflow");
    moving += network.costs[arc] < 0 ? network.capacities[arc] : 0;
  }
  for (const __int128_t supply : network.supplies) moving += supply < 0 ? -supply : supply;
  require(moving <= std::numeric_limits<std::int64_t>::max(),
          "the supplies and the capacities of negative arcs are so large that a sum overflows");
}

// `Amount` holds one arc's flow. The narrow kind nearly halves the memory that a phase reads.
template <class Amount>
class PhasedFlow {
 public:
  PhasedFlow(const Network& network, Monitor& monitor)
      : network_(network),
        monitor_(monitor),
        meter_(monitor),
        nodes_(static_cast<Node>(network.supplies.size())),
        excess_(network.supplies.begin(), network.supplies.end()),
        potentials_(nodes_, 0) {}

  Solution solve() {
    Status status = Status::kOptimal;
    try {
      build();
      const double total = unsent();
      while (std::any_of(excess_.begin(), excess_.end(), [](auto e) { return e != 0; })) {
        if (!find_distances()) {
          status = Status::kInfeasible;
          break;
        }
        lower_potentials();
        list_tight_arcs();
        while (label_from_demand()) send_blocking_flow();
        monitor_.report_fraction(1 - unsent() / total);
      }
    } catch (const WorkMeter::Stopped&) {
      status = Status::kStopped;
    }
    return answer(status);
  }

 private:
  struct Arc {
    Node head;
    Slot twin;
    Amount room;
    Amount twin_room;  // a copy, so that a backward search reads memory in order
  };

  double unsent() const {
    double total = 0;
    for (const std::int64_t excess : excess_) total += excess > 0 ? static_cast<double>(excess) : 0;
    return total;
  }

  // Arcs of negative cost start full, so that no residual arc has a negative cost.
  void build() {
    const std::size_t count = network_.tails.size();
    first_.assign(nodes_ + 1, 0);
    for (const Node tail : network_.tails) ++first_[tail + 1];
    for (const Node head : network_.heads) ++first_[head + 1];
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    std::vector<Slot> next(first_);
    arcs_.resize(2 * count);
    costs_.resize(2 * count);
    slots_.reserve(count);
    for (std::size_t arc = 0; arc < count; ++arc) {
      const Node tail = network_.tails[arc], head = network_.heads[arc];
      const Cost cost = network_.costs[arc];
      const auto capacity = static_cast<Amount>(network_.capacities[arc]);
      const Amount flow = cost < 0 ? capacity : 0;
      const Slot forward = next[tail]++, backward = next[head]++;
      arcs_[forward] = {head, backward, capacity - flow, flow};
      arcs_[backward] = {tail, forward, flow, capacity - flow};
      costs_[forward] = static_cast<Amount>(cost);
      costs_[backward] = static_cast<Amount>(-cost);
      slots_.push_back(forward);
      excess_[tail] -= flow;
      excess_[head] += flow;
      meter_.spend(1);
    }
    tight_.resize(2 * count + 1);
  }

  // Dijkstra from all the supply at once. Returns whether any demand is in reach.
  bool find_distances() {
    using Entry = std::pair<Cost, Node>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> farther;
    std::vector<Node> nearest;  // ties with the node in hand skip the heap
    distances_.assign(nodes_, kUnreached);
    for (Node node = 0; node < nodes_; ++node) {
      if (excess_[node] > 0) distances_[node] = 0, nearest.push_back(node);
    }
    bool found = false;
    while (!nearest.empty() || !farther.empty()) {
      if (nearest.empty()) {
        const auto [distance, node] = farther.top();
        farther.pop();
        if (distance == distances_[node]) nearest.push_back(node);
        continue;
      }
      const Node node = nearest.back();
      nearest.pop_back();
      found |= excess_[node] < 0;
      const Cost here = distances_[node], base = here - potentials_[node];
      for (Slot slot = first_[node], end = first_[node + 1]; slot < end; ++slot) {
        const Node head = arcs_[slot].head;
        const Cost there = base + costs_[slot] + potentials_[head];
        const Cost closed = -static_cast<Cost>(arcs_[slot].room == 0);  // no branch to mispredict
        if (static_cast<std::uint64_t>(there | closed) >=
            static_cast<std::uint64_t>(distances_[head])) {
          continue;
        }
        distances_[head] = there;
        there == here ? nearest.push_back(head) : farther.emplace(there, head);
      }
      meter_.spend(1 + first_[node + 1] - first_[node]);
    }
    return found;
  }

  void lower_potentials() {
    Cost farthest = 0;
    for (const Cost distance : distances_) {
      if (distance != kUnreached) farthest = std::max(farthest, distance);
    }
    for (Node node = 0; node < nodes_; ++node) {
      potentials_[node] -= std::min(distances_[node], farthest);
      require(potentials_[node] >= -kLargestPotential,
              "the costs are so large that a potential overflows");
    }
  }

  void list_tight_arcs() {
    first_tight_.assign(nodes_ + 1, 0);
    Slot count = 0;
    for (Node node = 0; node < nodes_; ++node) {
      const Cost own = potentials_[node];
      for (Slot slot = first_[node], end = first_[node + 1]; slot < end; ++slot) {
        tight_[count] = slot;
        count += costs_[slot] + potentials_[arcs_[slot].head] == own;
      }
      first_tight_[node + 1] = count;
      meter_.spend(1 + first_[node + 1] - first_[node]);
    }
  }

  // Labels nodes by their number of tight arcs from unmet demand, until all supply has a label.
  // Returns whether any has.
  bool label_from_demand() {
    labels_.assign(nodes_, kNoLabel);
    queue_.clear();
    sources_.clear();
    std::size_t wanted = 0;
    for (Node node = 0; node < nodes_; ++node) {
      if (excess_[node] < 0) labels_[node] = 0, queue_.push_back(node);
      wanted += excess_[node] > 0;
    }
    for (std::size_t at = 0; at < queue_.size() && sources_.size() < wanted; ++at) {
      const Node node = queue_[at];
      for (Slot i = first_tight_[node], end = first_tight_[node + 1]; i < end; ++i) {
        const Arc& arc = arcs_[tight_[i]];
        if (!((labels_[arc.head] == kNoLabel) & (arc.twin_room > 0))) continue;
        labels_[arc.head] = labels_[node] + 1;
        queue_.push_back(arc.head);
        if (excess_[arc.head] > 0) sources_.push_back(arc.head);
      }
      meter_.spend(1 + first_tight_[node + 1] - first_tight_[node]);
    }
    meter_.spend(nodes_);
    return !sources_.empty();
  }

  void send_blocking_flow() {
    current_ = first_tight_;
    for (const Node source : sources_) {
      path_.clear();
      while (excess_[source] > 0 && labels_[source] != kNoLabel) {
        const Node node = path_.empty() ? source : arcs_[path_.back()].head;
        if (excess_[node] < 0) {
          augment(source, node);
        } else if (!advance(node)) {
          labels_[node] = kNoLabel;
          if (!path_.empty()) path_.pop_back();
        }
      }
    }
  }

  // Extends the path by an arc that leads one label down, if there is one.
  bool advance(Node node) {
    const Node below = labels_[node] - 1;
    if (below < 0) return false;
    const Slot end = first_tight_[node + 1];
    Slot i = current_[node];
    for (; i < end; ++i) {
      const Arc& arc = arcs_[tight_[i]];
      if ((labels_[arc.head] == below) & (arc.room > 0)) break;
    }
    meter_.spend(1 + i - current_[node]);
    current_[node] = i;
    if (i < end) path_.push_back(tight_[i]);
    return i < end;
  }

  // Fills the path, and cuts it back to before its first full arc.
  void augment(Node source, Node sink) {
    std::int64_t most = std::min(excess_[source], -excess_[sink]);
    for (const Slot slot : path_) most = std::min<std::int64_t>(most, arcs_[slot].room);
    const auto amount = static_cast<Amount>(most);
    for (const Slot slot : path_) {
      Arc& arc = arcs_[slot];
      arcs_[arc.twin].twin_room = arc.room -= amount;
      arcs_[arc.twin].room = arc.twin_room += amount;
    }
    excess_[source] -= amount;
    excess_[sink] += amount;
    meter_.spend(path_.size());
    const auto full = [&](Slot slot) { return arcs_[slot].room == 0; };
    path_.erase(std::find_if(path_.begin(), path_.end(), full), path_.end());
  }

  Solution answer(Status status) {
    Solution solution{status, std::vector<std::int64_t>(network_.tails.size()), potentials_, {}};
    for (std::size_t arc = 0; arc < slots_.size(); ++arc) {
      solution.flow[arc] = arcs_[slots_[arc]].twin_room;
    }
    if (status == Status::kInfeasible) {
      for (const Cost distance : distances_) solution.blocked.push_back(distance != kUnreached);
    }
    return solution;
  }

  const Network& network_;
  Monitor& monitor_;
  WorkMeter meter_;
  const Node nodes_;
  std::vector<std::int64_t> excess_;
  std::vector<Cost> potentials_, distances_;
  std::vector<Arc> arcs_;  // by tail, from first_[tail]
  std::vector<Amount> costs_;
  std::vector<Slot> first_, slots_;
  std::vector<Slot> tight_, first_tight_, current_, path_;
  std::vector<Node> labels_, queue_, sources_;
};

bool fits_32_bits(Span<std::int64_t> values) {
  constexpr std::int64_t kMost = std::numeric_limits<std::int32_t>::max();
  return std::all_of(values.begin(), values.end(),
                     [](std::int64_t value) { return -kMost <= value && value <= kMost; });
}

}  // namespace

Solution solve(const Network& network, Monitor& monitor) {
  check(network);
  if (fits_32_bits(network.capacities) && fits_32_bits(network.costs)) {
    return PhasedFlow<std::int32_t>(network, monitor).solve();
  }
  return PhasedFlow<std::int64_t>(network, monitor).solve();
}

}  // namespace fastbalance::phased
