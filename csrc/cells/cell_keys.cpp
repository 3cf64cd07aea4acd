#include "cells/cell_keys.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <utility>

#include "support/span.hpp"

namespace fastbalance::cells {

namespace {

template <class T, bool kFirst>
bool append_digits(const Column column, std::size_t first, std::size_t count, std::uint64_t* keys) {
  const char* at = column.data + column.stride * static_cast<std::ptrdiff_t>(first);
  std::uint64_t largest = 0;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i, at += column.stride) {
    T value;
    std::memcpy(&value, at, sizeof value);
    const std::uint64_t digit = static_cast<std::uint64_t>(value) - column.low;
    largest = std::max(largest, digit);
    keys[i] = kFirst ? digit : keys[i] * (column.last + 1) + digit;
  }
  return largest <= column.last;
}

template <bool kFirst>
auto reader(const Column& column) {
  const bool sign = column.is_signed;
  switch (column.bytes) {
    case 1:
      return sign ? append_digits<std::int8_t, kFirst> : append_digits<std::uint8_t, kFirst>;
    case 2:
      return sign ? append_digits<std::int16_t, kFirst> : append_digits<std::uint16_t, kFirst>;
    case 4:
      return sign ? append_digits<std::int32_t, kFirst> : append_digits<std::uint32_t, kFirst>;
    default:
      return append_digits<std::uint64_t, kFirst>;
  }
}

}  // namespace

Keys::Keys(std::vector<Column> columns, std::size_t rows)
    : columns_(std::move(columns)), rows_(rows) {
  require(!columns_.empty(), "there are no columns");
  for (const Column& column : columns_) {
    const __uint128_t last = __uint128_t{last_} * column.last + last_ + column.last;
    require(last <= std::numeric_limits<std::uint64_t>::max(), "the keys need over 64 bits");
    last_ = static_cast<std::uint64_t>(last);
  }
}

bool Keys::can_fuse(int bytes) const {
  const std::uint64_t span = std::numeric_limits<std::uint64_t>::max() >> (64 - 8 * bytes);
  const auto fits = [&](const Column& column) {
    const std::uint64_t above_least = column.low + (column.is_signed ? span / 2 + 1 : 0);
    return column.bytes == bytes && above_least <= span && column.last <= span - above_least;
  };
  return width() <= kMostFused && std::all_of(columns_.begin(), columns_.end(), fits);
}

bool Keys::read(std::size_t first, std::size_t count, std::uint64_t* keys) const {
  bool inside = reader<true>(columns_[0])(columns_[0], first, count, keys);
  for (std::size_t p = 1; p < columns_.size(); ++p) {
    inside &= reader<false>(columns_[p])(columns_[p], first, count, keys);
  }
  return inside;
}

void Keys::decode(const std::uint64_t* keys, std::size_t count, std::uint64_t* cells) const {
  const std::size_t width = columns_.size();
  const std::uint64_t low = columns_.back().low, last = columns_.back().last;
  std::vector<std::uint64_t> leading(width);
  // A run of keys that differ in their last digit alone shares one set of divisions.
  for (std::size_t first = 0, end; first < count; first = end) {
    std::uint64_t rest = keys[first], base = 0;
    for (std::size_t p = width; p-- > 0;) {
      const Column& column = columns_[p];
      const bool carries = rest > column.last;
      const std::uint64_t digit = carries ? rest % (column.last + 1) : rest;
      rest = carries ? rest / (column.last + 1) : 0;
      leading[p] = digit + column.low;
      if (p + 1 == width) base = keys[first] - digit;
    }
    for (end = first; end < count && keys[end] - base <= last; ++end) {
      cells[end * width + width - 1] = keys[end] - base + low;
    }
    for (std::size_t p = 0; p + 1 < width; ++p) {
      const std::uint64_t value = leading[p];
      for (std::size_t i = first; i < end; ++i) cells[i * width + p] = value;
    }
  }
}

}  // namespace fastbalance::cells
