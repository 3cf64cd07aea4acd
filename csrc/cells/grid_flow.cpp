#include "cells/grid_flow.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "support/work_meter.hpp"

namespace fastbalance::cells {

namespace {

using Word = std::uint64_t;
constexpr std::size_t kNone = SIZE_MAX;

// Sets of nodes of one side.
class Sets {
 public:
  Sets(std::size_t count, std::size_t nodes) : words_((nodes + 63) / 64), bits_(count * words_) {}
  std::size_t words() const { return words_; }
  void reset(std::size_t count) { bits_.assign(count * words_, 0); }
  void add_set() { bits_.resize(bits_.size() + words_); }
  Word* operator[](std::size_t set) { return bits_.data() + set * words_; }
  bool has(std::size_t set, std::size_t node) { return (*this)[set][node / 64] >> node % 64 & 1; }
  void put(std::size_t set, std::size_t node, bool present) {
    Word& word = (*this)[set][node / 64];
    word = (word & ~(Word{1} << node % 64)) | Word{present} << node % 64;
  }

 private:
  std::size_t words_;
  std::vector<Word> bits_;
};

template <class Visit>
void for_each_bit(Word word, std::size_t first, Visit visit) {
  for (; word != 0; word &= word - 1) visit(first + __builtin_ctzll(word));
}

// Flow from a row to a column keeps a control, at no cost, or drops a treated unit, at a cost of 1.
// Flow the other way undoes that. So an arc is tight if it moves a control between nodes of equal
// height, or a treated unit between a row and a column that is one higher.
struct Side {
  Side(std::size_t nodes, std::size_t others)
      : size(nodes),
        by_control(nodes, others),
        by_treated(nodes, others),
        at_height(0, nodes),
        at_label(0, nodes),
        unlabelled(1, nodes),
        need(nodes, 0),
        height(nodes, 1),
        current(nodes, 0) {}

  std::size_t size;
  Sets by_control, by_treated;  // for each node, where it can send flow in that way
  Sets at_height, at_label, unlabelled;
  std::vector<std::int64_t> need;  // a row's unsent supply, or a column's unmet demand
  std::vector<std::size_t> height;
  std::vector<std::size_t> current;  // the word of its arcs that a node tries next
};

template <class Count>
class GridFlow {
 public:
  GridFlow(Quota<Count>* quotas, std::size_t n_rows, std::size_t n_columns, Monitor& monitor)
      : quotas_(quotas), meter_(monitor), sides_{{{n_rows, n_columns}, {n_columns, n_rows}}} {}

  void solve() {
    pair_within_cells();
    for (std::size_t top = 1;; ++top) {
      for (Side& side : sides_) {
        side.at_height.reset(top + 2);
        for (std::size_t i = 0; i < side.size; ++i) side.at_height.put(side.height[i], i, true);
      }
      while (label_from_supply()) send_blocking_flow();
      const auto& needs = sides_[0].need;
      if (std::all_of(needs.begin(), needs.end(), [](auto need) { return need == 0; })) return;
      // No arc that leaves the labelled nodes is tight, and costs are whole, so the rest can rise.
      for (Side& side : sides_) {
        for (std::size_t i = 0; i < side.size; ++i) side.height[i] += side.unlabelled.has(0, i);
      }
    }
  }

 private:
  // The quota of a cell's controls; that of its treated is the next.
  Quota<Count>* quotas_of(std::size_t row, std::size_t column) {
    return quotas_ + 2 * (row * sides_[1].size + column);
  }

  // Keeps every treated unit, and as many controls of its own cell as there are.
  void pair_within_cells() {
    auto& [rows, columns] = sides_;
    for (std::size_t row = 0; row < rows.size; ++row) {
      Quota<Count>* quotas = quotas_of(row, 0);
      for (std::size_t first = 0; first < columns.size; first += 64) {
        Word spare = 0, kept = 0, paired = 0;
        std::int64_t unpaired = 0;
        for (std::size_t j = std::min(first + 64, columns.size); j-- > first;) {
          Quota<Count>&controls = quotas[2 * j], &treated = quotas[2 * j + 1];
          treated.wanted = treated.left;
          controls.wanted = std::min(controls.left, treated.left);
          unpaired += treated.left - controls.wanted;
          columns.need[j] += treated.left - controls.wanted;
          spare = 2 * spare + (controls.wanted < controls.left);
          kept = 2 * kept + (treated.wanted > 0);
          paired = 2 * paired + (controls.wanted > 0);
        }
        rows.need[row] += unpaired;
        rows.by_control[row][first / 64] = spare;
        rows.by_treated[row][first / 64] = kept;
        for_each_bit(paired, first, [&](auto j) { columns.by_control.put(j, row, true); });
      }
      meter_.spend(columns.size);
    }
  }

  // Calls visit(word, its tight arcs into `among`) from word `first`, until it returns true.
  template <class Visit>
  void scan(std::size_t from, std::size_t node, const Word* among, std::size_t first, Visit visit) {
    Side &own = sides_[from], &other = sides_[1 - from];
    const Word *by_control = own.by_control[node], *level = other.at_height[own.height[node]];
    const Word* by_treated = own.by_treated[node];
    const Word* apart = other.at_height[own.height[node] + 1 - 2 * from];
    for (std::size_t w = first, end = other.unlabelled.words(); w < end; ++w) {
      const Word tight = ((by_control[w] & level[w]) | (by_treated[w] & apart[w])) & among[w];
      if (tight != 0 && visit(w, tight)) return;
    }
  }

  // Labels nodes by their number of tight arcs from unsent supply; rows have the even labels.
  // Returns whether any unmet demand got one.
  bool label_from_supply() {
    for (Side& side : sides_) {
      side.at_label.reset(1);
      std::fill_n(side.unlabelled[0], side.unlabelled.words(), ~Word{0});
      std::fill(side.current.begin(), side.current.end(), 0);
    }
    frontier_.clear();
    for (std::size_t row = 0; row < sides_[0].size; ++row) {
      if (sides_[0].need[row] == 0) continue;
      frontier_.push_back(row);
      sides_[0].unlabelled.put(0, row, false);
    }
    sources_ = frontier_;
    bool found = false;
    for (std::size_t label = 1; !frontier_.empty(); ++label) {
      Side& side = sides_[label % 2];
      side.at_label.add_set();  // one ahead, so that the last label has an empty one after it
      next_.clear();
      for (const std::size_t node : frontier_) {
        scan(1 - label % 2, node, side.unlabelled[0], 0, [&](std::size_t w, Word reached) {
          side.unlabelled[0][w] &= ~reached;
          side.at_label[label / 2][w] |= reached;
          for_each_bit(reached, 64 * w, [&](std::size_t other) {
            next_.push_back(other);
            found |= label % 2 == 1 && side.need[other] > 0;
          });
          return false;
        });
        meter_.spend(side.unlabelled.words());
      }
      frontier_.swap(next_);
    }
    return found;
  }

  void send_blocking_flow() {
    for (const std::size_t source : sources_) {
      path_.assign(1, source);
      while (!path_.empty() && sides_[0].need[source] > 0) {
        const std::size_t label = path_.size() - 1, from = label % 2, node = path_.back();
        meter_.spend(1);
        if (from == 1 && sides_[1].need[node] > 0) {
          augment();
          continue;
        }
        std::size_t next = kNone, &current = sides_[from].current[node];
        const Word* ahead = sides_[1 - from].at_label[(label + 1) / 2];
        scan(from, node, ahead, current, [&](std::size_t w, Word tight) {
          next = 64 * (current = w) + __builtin_ctzll(tight);
          return true;
        });
        if (next != kNone) {
          path_.push_back(next);
        } else {
          sides_[from].at_label.put(label / 2, node, false);
          path_.pop_back();
        }
      }
    }
  }

  struct Arc {
    Quota<Count>& quota;
    bool moves_treated;
    bool keeps_more;
    std::uint32_t room() const { return keeps_more ? quota.left - quota.wanted : quota.wanted; }
  };

  Arc arc_at(std::size_t step) {
    const std::size_t back = step % 2, row = path_[step + back], column = path_[step + 1 - back];
    const bool moves_treated = sides_[0].height[row] != sides_[1].height[column];
    return {quotas_of(row, column)[moves_treated], moves_treated, moves_treated == back};
  }

  // Fills the path, and cuts it back to before its first full arc.
  void augment() {
    std::int64_t &supply = sides_[0].need[path_.front()], &demand = sides_[1].need[path_.back()];
    std::int64_t most = std::min(supply, demand);
    const std::size_t steps = path_.size() - 1;
    for (std::size_t i = 0; i < steps; ++i) most = std::min<std::int64_t>(most, arc_at(i).room());
    supply -= most, demand -= most;
    std::size_t length = path_.size();
    for (std::size_t i = steps; i-- > 0;) {
      const Arc arc = arc_at(i);
      arc.quota.wanted += static_cast<Count>(arc.keeps_more ? most : -most);
      const auto open = arc.moves_treated ? &Side::by_treated : &Side::by_control;
      (sides_[i % 2].*open).put(path_[i], path_[i + 1], arc.room() > 0);
      (sides_[1 - i % 2].*open).put(path_[i + 1], path_[i], true);
      if (arc.room() == 0) length = i + 1;
    }
    path_.resize(length);
    meter_.spend(steps);
  }

  Quota<Count>* const quotas_;
  WorkMeter meter_;
  std::array<Side, 2> sides_;  // the rows, then the columns
  std::vector<std::size_t> sources_, frontier_, next_, path_;
};

}  // namespace

bool balance_grid(Quotas quotas, std::size_t n_rows, std::size_t n_columns, Monitor& monitor) {
  try {
    std::visit([&](auto* narrow) { GridFlow(narrow, n_rows, n_columns, monitor).solve(); }, quotas);
  } catch (const WorkMeter::Stopped&) {
    return false;
  }
  return true;
}

}  // namespace fastbalance::cells
