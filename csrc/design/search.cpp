#include "design/search.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "design/local_search.hpp"

namespace fastbalance::design {

namespace {

constexpr std::int64_t kFirstTaskWork = 100'000;
constexpr std::int64_t kMostTaskWork = 2'000'000;
constexpr std::size_t kMostTreeTasks = 256;
constexpr std::size_t kMostBreadth = 2048;  // open nodes, past which the deepest go first
constexpr double kSecondsOfGrace = 0.1;
constexpr double kHopelessDigits = 20;  // in the count of sets; past it a proof is unlikely

double digits_in_count(const Rules& rules, int size) {
  double digits = 0;
  for (int k = 0; k < size - rules.n_forced; ++k)
    digits += std::log10((rules.n_open - k) / (k + 1.0));
  return digits;
}

}  // namespace

DesignSearch::DesignSearch(const Panel& panel, const Rules& rules, Span<double> cost_rows,
                           Frontier& frontier, std::uint64_t seed, Monitor& monitor)
    : panel_(panel),
      rules_(rules),
      relaxation_(panel, rules, cost_rows, monitor),
      frontier_(frontier),
      monitor_(monitor),
      pool_(monitor),
      next_stream_(seed * 0x9E3779B97F4A7C15ULL) {}

void DesignSearch::round(std::size_t tasks, const Task& task) {
  std::vector<std::vector<Scored>> finds(tasks);
  std::mutex mutex;
  pool_.for_each(tasks, [&](std::size_t index, int) {
    Workspace workspace(panel_, rules_, relaxation_, frontier_.best_sets, monitor_);
    try {
      task(index, workspace);
    } catch (const WorkMeter::Stopped&) {
      // What the task had found by then still counts.
    }
    finds[index] = std::move(workspace.finds);
    const std::lock_guard lock(mutex);
    spent_ += static_cast<double>(workspace.meter.spent());
  });
  for (const std::vector<Scored>& found : finds) {
    for (const Scored& scored : found) frontier_.best_sets.insert(scored);
  }
}

void DesignSearch::open_roots() {
  Workspace workspace(panel_, rules_, relaxation_, BestSets(1), monitor_);
  SetTree tree(workspace);
  const int n = panel_.n;
  const bool mirrored = panel_.estimator == Estimator::kTwoWay && rules_.only_sizes();
  for (const int size : rules_.sizes) {
    if (mirrored && 2 * size > n && rules_.allows_size(n - size)) continue;
    // The penalty on equal weights.
    const double floor =
        1.0 / (n - size) + (panel_.estimator == Estimator::kPerUnit ? 0 : 1.0 / size);
    SetNode root{rules_.standing, size, floor};
    if (mirrored && 2 * size == n) root.standing[0] = kTreated;
    if (frontier_.open.empty() || !monitor_.should_stop()) root.bound = tree.bound(root);
    if (root.bound < kInfinity) frontier_.open.push_back(std::move(root));
  }
  std::stable_sort(frontier_.open.begin(), frontier_.open.end(),
                   [](const SetNode& a, const SetNode& b) { return a.bound < b.bound; });
}

void DesignSearch::begin(bool polish) {
  open_roots();
  if (frontier_.open.empty()) return;
  if (frontier_.best_sets.empty()) find_first_set();
  seek_leading_sizes();
  if (polish) polish_best();
  close_beaten_nodes();
}

// One attempt that even a spent clock allows, so that there is nearly always an answer.
void DesignSearch::find_first_set() {
  Monitor grace(kSecondsOfGrace, 1, [](Progress) { return false; });
  Workspace workspace(panel_, rules_, relaxation_, frontier_.best_sets,
                      monitor_.should_stop() ? grace : monitor_);
  LocalSearch search(workspace, next_stream_++);
  const int size = frontier_.open.front().size;
  const std::optional<Set> set = search.tabu_search(search.random_set(size), 2 * size + 10);
  if (!set) return;
  try {
    workspace.consider(*set);
  } catch (const WorkMeter::Stopped&) {
    workspace.finds.push_back({std::numeric_limits<double>::max(), *set});
  }
  for (const Scored& scored : workspace.finds) frontier_.best_sets.insert(scored);
}

// Sizes come in order of promise, and a good set closes most of the later ones.
void DesignSearch::seek_leading_sizes() {
  constexpr std::size_t kSizesAtOnce = 4;
  for (std::size_t done = 0; done < std::min(frontier_.open.size(), 4 * kSizesAtOnce);) {
    std::vector<int> sizes;
    for (; sizes.size() < kSizesAtOnce && done < frontier_.open.size(); ++done) {
      const SetNode& root = frontier_.open[done];
      if (root.bound >= frontier_.best_sets.cutoff()) continue;
      if (digits_in_count(rules_, root.size) > 4) sizes.push_back(root.size);
    }
    round(sizes.size(), [&](std::size_t at, Workspace& workspace) {
      seek(workspace, sizes[at], next_stream_ + at, 4 * sizes[at] + 50);
    });
    next_stream_ += sizes.size();
  }
}

// A fresh start, which is polished only if it beats the best set as it is.
void DesignSearch::seek(Workspace& workspace, int size, std::uint64_t stream, std::int64_t steps) {
  LocalSearch search(workspace, stream);
  const auto set = search.tabu_search(search.random_set(size), steps);
  if (set && !monitor_.stopped()) workspace.consider(*set);
}

// Perturbs the best set and descends on the true objective, which the relaxation may misjudge.
void DesignSearch::seek_nearby(Workspace& workspace, std::uint64_t stream) {
  LocalSearch search(workspace, stream);
  Scored current{
      0, search.perturbed(workspace.best_sets.best().set, 2 + static_cast<int>(stream % 4))};
  if (!rules_.allows(current.set)) return;
  current.value = workspace.objective(current.set, kInfinity);
  search.descend(current);
  workspace.offer(current.set, current.value);
}

void DesignSearch::polish_best() {
  if (frontier_.best_sets.empty() || frontier_.best_sets.best().set == polished_) return;
  round(1, [&](std::size_t, Workspace& workspace) {
    Scored current = workspace.best_sets.best();
    try {
      LocalSearch(workspace, 0).descend(current);
    } catch (const WorkMeter::Stopped&) {
      // Keep the swaps made so far.
    }
    workspace.offer(current.set, current.value);
  });
  polished_ = frontier_.best_sets.best().set;
}

void DesignSearch::close_beaten_nodes() {
  std::deque<SetNode>& open = frontier_.open;
  const double cutoff = frontier_.best_sets.branch_cutoff();
  const auto beaten = [&](const SetNode& node) { return node.bound >= cutoff; };
  open.erase(std::remove_if(open.begin(), open.end(), beaten), open.end());
  if (frontier_.best_sets.empty()) return;
  double bound = frontier_.best_sets.best().value;
  for (const SetNode& node : open) bound = std::min(bound, node.bound);
  monitor_.report_gap(1 - bound / frontier_.best_sets.best().value);
}

// Spends about `work` on each of up to `most` open nodes.
void DesignSearch::explore_nodes(std::size_t most, std::int64_t work) {
  std::deque<SetNode>& open = frontier_.open;
  std::vector<SetNode> nodes;
  const bool deepest_first = open.size() > kMostBreadth;
  while (!open.empty() && nodes.size() < most) {
    nodes.push_back(std::move(deepest_first ? open.back() : open.front()));
    deepest_first ? open.pop_back() : open.pop_front();
  }
  // A node whose task does not end goes back as it was.
  std::vector<std::vector<SetNode>> left(nodes.size());
  for (std::size_t at = 0; at < nodes.size(); ++at) left[at] = {nodes[at]};
  round(nodes.size(), [&](std::size_t at, Workspace& workspace) {
    left[at] = SetTree(workspace).explore(nodes[at], work);
  });
  for (std::vector<SetNode>& parts : left) {
    std::move(parts.rbegin(), parts.rend(), std::back_inserter(open));
  }
}

// A round of local search: near the best set, afresh at its size, and at other open sizes.
void DesignSearch::seek_better_sets(int size, bool hopeless) {
  const std::deque<SetNode>& open = frontier_.open;
  const std::size_t tasks = hopeless ? 16 : 4;
  round(tasks, [&](std::size_t at, Workspace& workspace) {
    const std::uint64_t stream = next_stream_ + at;
    if (at < 2 && !frontier_.best_sets.empty()) return seek_nearby(workspace, stream);
    seek(workspace, at % 4 == 3 ? open[stream / 4 % open.size()].size : size, stream,
         (hopeless ? 40 : 20) * size + 100);
  });
  next_stream_ += tasks + 1;
}

void DesignSearch::run(double budget) {
  std::deque<SetNode>& open = frontier_.open;
  const BestSets& best_sets = frontier_.best_sets;
  if (!best_sets.empty()) polished_ = best_sets.best().set;
  spent_ = 0;
  double seeking = 0;
  close_beaten_nodes();
  for (std::int64_t work = kFirstTaskWork; !open.empty() && spent_ < budget;
       work = std::min(2 * work, kMostTaskWork)) {
    if (monitor_.should_stop()) return;
    const int size =
        best_sets.empty() ? open[0].size : static_cast<int>(best_sets.best().set.size());
    const bool hopeless = digits_in_count(rules_, size) > kHopelessDigits;
    explore_nodes(hopeless ? 16 : kMostTreeTasks, work);

    // Local search gets most of the time where no proof is in reach, and else a little.
    const double share = hopeless ? 0.8 : 0.03;
    while (work == kMostTaskWork && !open.empty() && seeking < share * spent_ && spent_ < budget &&
           !monitor_.stopped()) {
      const double before = spent_;
      seek_better_sets(size, hopeless);
      seeking += spent_ - before + 1000;
      polish_best();
    }
    if (!open.empty()) polish_best();
    close_beaten_nodes();
  }
}

}  // namespace fastbalance::design
