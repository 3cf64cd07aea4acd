#include "cells/flag_places.hpp"

#include <cstring>

namespace fastbalance::cells {

namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a word's first flag must be its lowest");

using EightPlaces = std::uint16_t __attribute__((vector_size(16)));

// For each byte, the places of its set bits and their number.
struct BitPlaces {
  alignas(16) std::uint16_t places[256][8] = {};
  std::uint8_t counts[256] = {};

  constexpr BitPlaces() {
    for (int byte = 0; byte < 256; ++byte) {
      for (std::uint16_t bit = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) places[byte][counts[byte]++] = bit;
      }
    }
  }
};

constexpr BitPlaces kBitPlaces;
constexpr std::uint64_t kGatherBits = 0x0102040810204080;  // moves flag i to bit 56 + i

}  // namespace

// Eight places are written at a time, and the next overwrite the spare: no branch to mispredict.
std::size_t list_flagged(const std::uint8_t* flags, std::size_t count, std::uint16_t* places) {
  std::size_t found = 0;
  EightPlaces offset = {};
  for (std::size_t first = 0; first < count; first += 8, offset += 8) {
    std::uint64_t word;
    std::memcpy(&word, flags + first, sizeof word);
    const std::uint64_t byte = word * kGatherBits >> 56;
    EightPlaces eight;
    std::memcpy(&eight, kBitPlaces.places[byte], sizeof eight);
    eight += offset;
    std::memcpy(places + found, &eight, sizeof eight);
    found += kBitPlaces.counts[byte];
  }
  return found;
}

}  // namespace fastbalance::cells
