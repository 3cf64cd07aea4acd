#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "support/thread_pool.hpp"

namespace fastbalance::cells {

// How many rows have each key. One byte a key keeps a thread's table in cache, and the key is
// listed each time its byte wraps. The totals are read a page of keys at a time.
class ByteCounts {
 public:
  static constexpr std::size_t kKeysInPage = 1 << 12;

  // Counts a key in one thread's table.
  struct Counter {
    std::uint8_t* bytes;
    std::vector<std::uint32_t>* wraps;

    void operator()(std::uint64_t key) const {
      if (__builtin_expect(++bytes[key] == 0, 0)) wraps->push_back(static_cast<std::uint32_t>(key));
    }
  };

  // Hands the counter the key of each row from `first` to `end`; false if one is out of range.
  using Reader = std::function<bool(std::size_t first, std::size_t end, Counter)>;

  // There may be up to 2^32 keys.
  ByteCounts(std::size_t n_keys, Monitor& monitor)
      : n_keys_(n_keys), monitor_(monitor), pool_(monitor) {}

  // False if the reader or the monitor gave up.
  bool count(std::size_t n_rows, const Reader& reader);

  // Visits the pages on several threads. False if the monitor stopped it.
  bool for_each_page(const std::function<void(std::size_t page)>& visit);

  std::size_t n_pages() const { return (n_keys_ + kKeysInPage - 1) / kKeysInPage; }
  std::size_t keys_in(std::size_t page) const {
    return std::min(kKeysInPage, n_keys_ - page * kKeysInPage);
  }

  // How many of the page's keys have a row.
  std::size_t occupied(std::size_t page) const;

  // Writes the totals of the page's keys, which must fit a Count.
  template <class Count>
  void read(std::size_t page, Count* __restrict totals) const {
    const std::size_t length = keys_in(page);
    std::copy_n(bytes_of(tables_[0], page), length, totals);
    for (std::size_t t = 1; t < tables_.size(); ++t) {
      const std::uint8_t* bytes = bytes_of(tables_[t], page);
      for (std::size_t i = 0; i < length; ++i) totals[i] += bytes[i];
    }
    for (const std::uint16_t place : wraps_in_page_[page]) totals[place] += 256;
  }

 private:
  struct alignas(64) Table {
    std::vector<std::uint8_t> bytes;
    std::vector<std::uint32_t> wraps;
  };

  static const std::uint8_t* bytes_of(const Table& table, std::size_t page) {
    return table.bytes.data() + page * kKeysInPage;
  }

  const std::size_t n_keys_;
  Monitor& monitor_;
  ThreadPool pool_;
  std::vector<Table> tables_;
  std::vector<std::vector<std::uint16_t>> wraps_in_page_;
};

}  // namespace fastbalance::cells
