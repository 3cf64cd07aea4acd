#include "cells/distinct_rows.hpp"

#include <cstring>

#include "support/hash.hpp"

namespace fastbalance::cells {

DistinctRows distinct_rows(Span<double> numbers, Span<std::int32_t> codes, std::size_t count) {
  DistinctRows distinct;
  if (count == 0) return distinct;
  require(count < (1u << 30) && numbers.size() % count == 0 && codes.size() % count == 0,
          "the tables differ in length");
  const std::size_t n_numbers = numbers.size() / count, n_codes = codes.size() / count;
  const auto bits = [&](std::size_t row, std::size_t k) {
    std::uint64_t word;
    std::memcpy(&word, &numbers[row * n_numbers + k], sizeof word);
    return word;
  };
  const auto same = [&](std::size_t a, std::size_t b) {
    bool equal = true;
    for (std::size_t k = 0; k < n_numbers && equal; ++k) equal = bits(a, k) == bits(b, k);
    for (std::size_t k = 0; k < n_codes; ++k) {
      equal &= codes[a * n_codes + k] == codes[b * n_codes + k];
    }
    return equal;
  };

  std::size_t n_slots = 16;
  while (n_slots < 2 * count) n_slots *= 2;
  std::vector<std::int32_t> slots(n_slots, -1);
  distinct.group.reserve(count);
  for (std::size_t row = 0; row < count; ++row) {
    std::uint64_t hash = 1;
    for (std::size_t k = 0; k < n_numbers; ++k) hash = scramble(hash + bits(row, k));
    for (std::size_t k = 0; k < n_codes; ++k) hash = scramble(hash + codes[row * n_codes + k]);
    std::size_t slot = hash & (n_slots - 1);
    while (slots[slot] >= 0 && !same(distinct.first[slots[slot]], row)) {
      slot = (slot + 1) & (n_slots - 1);
    }
    if (slots[slot] < 0) {
      slots[slot] = static_cast<std::int32_t>(distinct.first.size());
      distinct.first.push_back(static_cast<std::int32_t>(row));
    }
    distinct.group.push_back(slots[slot]);
  }
  return distinct;
}

}  // namespace fastbalance::cells
