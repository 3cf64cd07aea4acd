#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace fastbalance::cells {

// A column of integers of any width and stride, expected to lie in low, ..., low + last.
struct Column {
  const char* data;
  std::ptrdiff_t stride;
  int bytes;
  bool is_signed;
  std::uint64_t low;  // modulo 2^64
  std::uint64_t last;
};

// Reads a row's columns as the digits of one number, its key. Keys sort as the cells do.
class Keys {
 public:
  Keys(std::vector<Column> columns, std::size_t rows);

  std::size_t rows() const { return rows_; }
  std::size_t width() const { return columns_.size(); }
  std::uint64_t last() const { return last_; }

  // Whether a table with one entry for every possible key is small beside the rows.
  bool fit_a_table() const { return last_ < std::min<std::uint64_t>(16 * rows_ + 4096, INT32_MAX); }

  // Calls visit(key) for each row from `first` to `end`. False if a value lies outside its
  // column's range.
  template <class Visit>
  bool for_each(std::size_t first, std::size_t end, Visit visit) const {
    if (can_fuse(8)) return for_each_fused<std::uint64_t>(first, end, visit);
    if (can_fuse(4)) return for_each_fused<std::uint32_t>(first, end, visit);
    if (can_fuse(2)) return for_each_fused<std::uint16_t>(first, end, visit);
    if (can_fuse(1)) return for_each_fused<std::uint8_t>(first, end, visit);
    return for_each_by_block(first, end, visit);
  }

  // Writes the cells of these rising keys, one row each.
  void decode(const std::uint64_t* keys, std::size_t count, std::uint64_t* cells) const;

 private:
  static constexpr std::size_t kBlock = 256;
  static constexpr std::size_t kMostFused = 3;
  static constexpr std::ptrdiff_t kBytesAhead = 1536, kRowsAFetch = 4, kCacheLine = 64;

  // Writes the keys of up to kBlock rows; false as for for_each().
  bool read(std::size_t first, std::size_t count, std::uint64_t* keys) const;

  template <class Visit>
  bool for_each_by_block(std::size_t first, std::size_t end, Visit visit) const {
    std::uint64_t keys[kBlock];
    for (; first < end; first += kBlock) {
      const std::size_t count = std::min(end - first, kBlock);
      if (!read(first, count, keys)) return false;
      const std::size_t ahead = first + 2 * kBlock <= end ? first + kBlock : first;
      for (std::size_t i = 0; i < count; ++i) {
        // Fetching the next block overlaps with the visits, which wait on memory too.
        __builtin_prefetch(columns_[0].data + columns_[0].stride * std::ptrdiff_t(ahead + i));
        visit(keys[i]);
      }
    }
    return true;
  }

  // Whether the columns are few, all of this size, and have ranges that their type can hold.
  bool can_fuse(int bytes) const;

  // A few columns of one size get one loop, in which reading the rows overlaps with visiting their
  // keys. T is unsigned whatever the columns are: digits are the same modulo its size.
  template <class T, std::size_t kWidth = kMostFused, class Visit>
  bool for_each_fused(std::size_t first, std::size_t end, Visit visit) const {
    if constexpr (kWidth > 1) {
      if (width() < kWidth) return for_each_fused<T, kWidth - 1>(first, end, visit);
    }
    bool side_by_side = true;
    for (std::size_t p = 0; p < kWidth; ++p) {
      side_by_side &= columns_[p].data == columns_[0].data + p * sizeof(T) &&
                      columns_[p].stride == std::ptrdiff_t{kWidth * sizeof(T)};
    }
    return side_by_side ? visit_rows<T, kWidth, true>(first, end, visit)
                        : visit_rows<T, kWidth, false>(first, end, visit);
  }

  // Not inlined, so that the loop has the registers to itself.
  template <class T, std::size_t kWidth, bool kSideBySide, class Visit>
  [[gnu::noinline]] bool visit_rows(std::size_t first, std::size_t end, Visit visit) const {
    constexpr std::ptrdiff_t kRowBytes = (kSideBySide ? kWidth : 1) * sizeof(T);
    Column own[kWidth];
    for (std::size_t p = 0; p < kWidth; ++p) own[p] = columns_[p];
    const auto address = [&](std::size_t p, std::ptrdiff_t row) {
      const std::ptrdiff_t stride = kSideBySide ? kRowBytes : own[p].stride;
      const char* start = kSideBySide ? own[0].data + p * sizeof(T) : own[p].data;
      return reinterpret_cast<std::uintptr_t>(start) + stride * row;  // may be past the end
    };
    const auto visit_row = [&](std::ptrdiff_t row) __attribute__((always_inline)) {
      std::uint64_t key = 0;
#pragma GCC unroll 3
      for (std::size_t p = 0; p < kWidth; ++p) {
        T value;
        std::memcpy(&value, reinterpret_cast<const void*>(address(p, row)), sizeof value);
        const std::uint64_t digit = static_cast<T>(value - static_cast<T>(own[p].low));
        if (__builtin_expect(digit > own[p].last, 0)) return false;
        key = key * (own[p].last + 1) + digit;
      }
      visit(key);
      return true;
    };

    auto row = static_cast<std::ptrdiff_t>(first);
    for (; row + kRowsAFetch <= std::ptrdiff_t(end); row += kRowsAFetch) {
      for (std::size_t p = 0; p < (kSideBySide ? 1 : kWidth); ++p) {
        for (std::ptrdiff_t byte = 0; byte < kRowsAFetch * kRowBytes; byte += kCacheLine) {
          // Marked as read once, so that the rows do not push the visitor's table out of cache.
          const std::uintptr_t ahead = address(p, row + kBytesAhead / kRowBytes) + byte;
          __builtin_prefetch(reinterpret_cast<const void*>(ahead), 0, 0);
        }
      }
#pragma GCC unroll 4
      for (std::ptrdiff_t i = 0; i < kRowsAFetch; ++i) {
        if (!visit_row(row + i)) return false;
      }
    }
    for (; row < std::ptrdiff_t(end); ++row) {
      if (!visit_row(row)) return false;
    }
    return true;
  }

  std::vector<Column> columns_;
  std::size_t rows_;
  std::uint64_t last_ = 0;
};

}  // namespace fastbalance::cells
