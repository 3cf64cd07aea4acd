#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

#include "design/best_sets.hpp"
#include "design/relaxation.hpp"
#include "design/tree.hpp"
#include "support/monitor.hpp"
#include "support/thread_pool.hpp"

namespace fastbalance::design {

// Where a search stands. It can be split, carried on elsewhere and merged again.
struct Frontier {
  BestSets best_sets;
  std::deque<SetNode> open;  // with none left, the best sets are proved
};

// Local search for good sets, and branch and bound for the proof.
//
// Work goes in rounds of tasks that share their finds only when the round ends, in a fixed order.
// So the answer does not depend on the number of threads, even among ties.
class DesignSearch {
 public:
  DesignSearch(const Panel& panel, const Rules& rules, Span<double> cost_rows, Frontier& frontier,
               std::uint64_t seed, Monitor& monitor);

  // Opens a root for each size, and finds first sets. `polish` makes the best one swap-optimal.
  void begin(bool polish);
  // Goes on until the proof is complete, the monitor stops, or about `budget` of work is spent.
  void run(double budget);

 private:
  using Task = std::function<void(std::size_t index, Workspace& workspace)>;

  void round(std::size_t tasks, const Task& task);
  void open_roots();
  void find_first_set();
  void seek_leading_sizes();
  void explore_nodes(std::size_t most, std::int64_t work);
  void seek_better_sets(int size, bool hopeless);
  void seek(Workspace& workspace, int size, std::uint64_t stream, std::int64_t steps);
  void seek_nearby(Workspace& workspace, std::uint64_t stream);
  void polish_best();
  void close_beaten_nodes();

  const Panel& panel_;
  const Rules& rules_;
  const Relaxation relaxation_;
  Frontier& frontier_;
  Monitor& monitor_;
  ThreadPool pool_;
  std::uint64_t next_stream_;
  Set polished_;
  double spent_ = 0;
};

}  // namespace fastbalance::design
