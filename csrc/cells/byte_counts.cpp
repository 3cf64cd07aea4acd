#include "cells/byte_counts.hpp"

#include <atomic>

namespace fastbalance::cells {

namespace {
constexpr std::size_t kRowsInTask = 1 << 17;
constexpr std::size_t kMostKeysARow = 4;  // past this, another table costs more than it saves
constexpr int kMostTables = 8;
}  // namespace

bool ByteCounts::count(std::size_t n_rows, const Reader& reader) {
  const std::size_t n_tasks = (n_rows + kRowsInTask - 1) / kRowsInTask;
  const std::size_t worth_having = std::min(n_tasks, kMostKeysARow * n_rows / (n_keys_ + 1));
  tables_.resize(std::clamp<std::size_t>(worth_having, 1, std::min(pool_.size(), kMostTables)));

  std::atomic<std::size_t> next_task{0};
  std::atomic<bool> inside{true};
  const auto fill_table = [&](std::size_t t, int) {
    tables_[t].bytes.assign(n_keys_, 0);
    const Counter counter{tables_[t].bytes.data(), &tables_[t].wraps};
    for (std::size_t task; inside && (task = next_task++) < n_tasks && !monitor_.should_stop();) {
      const std::size_t first = task * kRowsInTask;
      if (!reader(first, std::min(first + kRowsInTask, n_rows), counter)) inside = false;
    }
  };
  if (!pool_.for_each(tables_.size(), fill_table) || !inside) return false;

  wraps_in_page_.resize(n_pages());
  for (const Table& table : tables_) {
    for (const std::uint32_t key : table.wraps) {
      wraps_in_page_[key / kKeysInPage].push_back(key % kKeysInPage);
    }
  }
  return true;
}

bool ByteCounts::for_each_page(const std::function<void(std::size_t page)>& visit) {
  return pool_.for_each(n_pages(), [&](std::size_t page, int) { visit(page); });
}

std::size_t ByteCounts::occupied(std::size_t page) const {
  const std::size_t length = keys_in(page);
  std::uint8_t any[kKeysInPage] = {};
  for (const Table& table : tables_) {
    const std::uint8_t* bytes = bytes_of(table, page);
    for (std::size_t i = 0; i < length; ++i) any[i] |= bytes[i];
  }
  for (const std::uint16_t place : wraps_in_page_[page]) any[place] = 1;
  std::uint16_t count = 0;
  for (const std::uint8_t byte : any) count += byte != 0;
  return count;
}

}  // namespace fastbalance::cells
