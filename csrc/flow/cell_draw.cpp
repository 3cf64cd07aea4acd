#include "flow/cell_draw.hpp"

#include <algorithm>
#include <limits>

#include "support/thread_pool.hpp"

namespace fastbalance::cells {

namespace {

constexpr std::size_t kBlock = 2048, kLookAhead = 24;
constexpr std::size_t kUnitsWorthAThread = 100000, kMostThreads = 8;

// Calls visit(unit, its urn), in order for the units of one urn. The wait for an urn's memory is
// most of the work, so each thread reads all the units and visits those of its own urns.
template <class Visit>
void for_each_unit(const Units& units, Urn* urns, int threads, Visit visit) {
  const std::size_t count = units.cells.size();
  require(units.is_treated.size() == count, "cells and is_treated differ in length");
  Monitor monitor(std::numeric_limits<double>::infinity(), threads, nullptr);
  const std::size_t most = std::min<std::size_t>(monitor.threads(), count / kUnitsWorthAThread);
  std::size_t shares = 1;
  while (2 * shares <= std::min(most, kMostThreads)) shares *= 2;
  ThreadPool(monitor).for_each(shares, [=](std::size_t share, int) {
    const std::int32_t* cells = units.cells.data();
    const std::uint8_t* is_treated = units.is_treated.data();
    std::uint32_t own[kBlock], slots[kBlock + kLookAhead] = {};
    for (std::size_t first = 0; first < count; first += kBlock) {
      std::size_t found = 0;
      std::uint32_t largest = 0;
      for (std::size_t i = 0, end = std::min(kBlock, count - first); i < end; ++i) {
        const auto cell = static_cast<std::uint32_t>(cells[first + i]);
        largest = std::max(largest, cell);
        own[found] = static_cast<std::uint32_t>(i);
        slots[found] = 2 * cell + (is_treated[first + i] != 0);
        found += (cell / 16 & (shares - 1)) == share;  // runs of cells, which share cache lines
      }
      require(largest < std::min<std::size_t>(units.n_cells, INT32_MAX),
              "a unit's cell is out of range");
      for (std::size_t i = 0; i < found; ++i) {
        __builtin_prefetch(urns + slots[i + kLookAhead]);
        visit(first + own[i], urns[slots[i]]);
      }
    }
  });
}

// The output of Steele, Lea and Flood's SplitMix generator at this step.
std::uint64_t random_bits(std::uint64_t seed, std::uint64_t step) {
  std::uint64_t bits = seed + step * 0x9E3779B97F4A7C15;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

}  // namespace

void count_sides(const Units& units, Urn* urns, int threads) {
  require(units.cells.size() <= UINT32_MAX, "there are too many units to count at once");
  for_each_unit(units, urns, threads, [](std::size_t, Urn& urn) { ++urn.left; });
}

void draw(const Units& units, Urn* urns, std::uint64_t seed, std::uint64_t first_position,
          int threads, bool* taken) {
  for_each_unit(units, urns, threads, [=](std::size_t unit, Urn& urn) {
    const __uint128_t ticket = __uint128_t{random_bits(seed, first_position + unit)} * urn.left;
    const bool take = static_cast<std::uint32_t>(ticket >> 64) < urn.wanted;
    require(urn.left > 0 && urn.wanted <= urn.left, "a cell has other units than were counted");
    urn = {urn.left - 1, urn.wanted - take};
    taken[unit] = take;
  });
}

}  // namespace fastbalance::cells
