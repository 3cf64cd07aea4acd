#include "flow/cell_keys.hpp"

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

bool Keys::read(std::size_t first, std::size_t count, std::uint64_t* keys) const {
  bool inside = reader<true>(columns_[0])(columns_[0], first, count, keys);
  for (std::size_t p = 1; p < columns_.size(); ++p) {
    inside &= reader<false>(columns_[p])(columns_[p], first, count, keys);
  }
  return inside;
}

void Keys::decode(const std::uint64_t* keys, std::size_t count, std::uint64_t* cells) const {
  const std::size_t width = columns_.size();
  std::vector<std::uint64_t> digits(width, 0);
  std::uint64_t previous = 0;
  for (std::size_t i = 0; i < count; ++i) {
    // Adds the step from the last key, as on an odometer: neighbours seldom need a division.
    std::uint64_t carry = keys[i] - std::exchange(previous, keys[i]);
    for (std::size_t p = width; p-- > 0;) {
      const Column& column = columns_[p];
      digits[p] += std::exchange(carry, 0);
      if (digits[p] > column.last) {
        carry = digits[p] / (column.last + 1);
        digits[p] %= column.last + 1;
      }
      cells[i * width + p] = digits[p] + column.low;
    }
  }
}

}  // namespace fastbalance::cells
