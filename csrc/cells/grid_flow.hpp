#pragma once

#include <cstddef>

#include "cells/quotas.hpp"
#include "support/monitor.hpp"

namespace fastbalance::cells {

// Sets `wanted` in a grid of cells, stored row by row, to keep the most treated with as many
// controls in every row and column. False if the monitor stopped it.
//
// It is the phased flow of phased_flow.hpp on the network of Hochbaum, Levin and Rao's Figure 3,
// with each node's arcs as bits, so that a search reads 64 of them at a time.
bool balance_grid(Quotas quotas, std::size_t n_rows, std::size_t n_columns, Monitor& monitor);

}  // namespace fastbalance::cells
