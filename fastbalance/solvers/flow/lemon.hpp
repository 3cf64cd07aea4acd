// Compiled by cppyy on the first call to LEMON.
#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>

#include <cstdint>
#include <limits>

namespace fastbalance_lemon {

struct Stopped {};

inline const volatile std::int64_t*& stop_flag() {
  static thread_local const volatile std::int64_t* flag = nullptr;
  return flag;
}

// LEMON has no hook between pivots. But each pivot asks whether an amount is above 0, and pricing
// never does, so this type can look for a stop at little cost.
struct Amount {
  std::int64_t value;
  Amount(std::int64_t amount = 0) : value(amount) {}
  Amount operator-() const { return -value; }
  Amount& operator+=(Amount other) { return value += other.value, *this; }
  Amount& operator-=(Amount other) { return value -= other.value, *this; }
  friend Amount operator+(Amount a, Amount b) { return a.value + b.value; }
  friend Amount operator-(Amount a, Amount b) { return a.value - b.value; }
  friend Amount operator*(Amount a, Amount b) { return a.value * b.value; }
  friend bool operator==(Amount a, Amount b) { return a.value == b.value; }
  friend bool operator!=(Amount a, Amount b) { return a.value != b.value; }
  friend bool operator<(Amount a, Amount b) { return a.value < b.value; }
  friend bool operator<=(Amount a, Amount b) { return a.value <= b.value; }
  friend bool operator>=(Amount a, Amount b) { return a.value >= b.value; }
  friend bool operator>(Amount a, Amount b) {
    if (*stop_flag()) throw Stopped{};
    return a.value > b.value;
  }
};

}  // namespace fastbalance_lemon

template <>
struct std::numeric_limits<fastbalance_lemon::Amount> : std::numeric_limits<std::int64_t> {};

namespace fastbalance_lemon {

using Graph = lemon::SmartDigraph;

template <class Item, class Number>
struct ArrayMap {
  using Key = Item;
  using Value = Number;
  const std::int64_t* values;
  Value operator[](Key key) const { return values[Graph::id(key)]; }
};

// Returns 1 when finished, 0 when stopped and -1 when out of memory.
inline int solve(int n_nodes, int n_arcs, const std::int32_t* tails, const std::int32_t* heads,
                 const std::int64_t* costs, const std::int64_t* capacities,
                 const std::int64_t* supplies, const std::int64_t* stop, std::int64_t* flow,
                 std::int64_t* potentials) try {
  stop_flag() = stop;
  Graph graph;
  graph.reserveNode(n_nodes);
  graph.reserveArc(n_arcs);
  for (int node = 0; node < n_nodes; ++node) graph.addNode();
  for (int arc = 0; arc < n_arcs; ++arc) {
    graph.addArc(Graph::nodeFromId(tails[arc]), Graph::nodeFromId(heads[arc]));
  }
  lemon::NetworkSimplex<Graph, Amount, std::int64_t> simplex(graph);
  simplex.costMap(ArrayMap<Graph::Arc, std::int64_t>{costs});
  simplex.upperMap(ArrayMap<Graph::Arc, Amount>{capacities});
  simplex.supplyMap(ArrayMap<Graph::Node, Amount>{supplies});
  simplex.run();
  for (int arc = 0; arc < n_arcs; ++arc) flow[arc] = simplex.flow(Graph::arcFromId(arc)).value;
  for (int node = 0; node < n_nodes; ++node) {
    potentials[node] = -simplex.potential(Graph::nodeFromId(node));
  }
  return 1;
} catch (const Stopped&) {
  return 0;
} catch (const std::bad_alloc&) {
  return -1;
}

}  // namespace fastbalance_lemon
