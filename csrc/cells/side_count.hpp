#pragma once

#include <cstdint>
#include <functional>

#include "cells/urns.hpp"

namespace fastbalance::cells {

// Puts the units in the urns that allocate(the most in any one) gives, with none wanted.
void count_sides(const Units& units, int threads,
                 const std::function<Urns(std::uint32_t)>& allocate);

}  // namespace fastbalance::cells
