#include <pybind11/stl.h>

#include <cstdint>
#include <tuple>

#include "bindings/arrays.hpp"
#include "bindings/shutdown.hpp"
#include "cells/cell_count.hpp"
#include "cells/distinct_rows.hpp"
#include "cells/grid_flow.hpp"
#include "cells/quotas.hpp"
#include "cells/taken_units.hpp"

namespace fastbalance::bindings {

namespace {

using Codes = Array<std::int32_t>;
using Ints = Array<std::int64_t>;

// Each column comes with the least value expected, modulo 2^64, and the greatest less that.
using Digits = std::vector<std::tuple<py::array, std::uint64_t, std::uint64_t>>;

cells::Keys keys_of(const Digits& digits) {
  std::vector<cells::Column> columns;
  py::ssize_t rows = 0;
  for (const auto& [array, low, last] : digits) {
    const char kind = array.dtype().kind();
    require(array.ndim() == 1 && (kind == 'i' || kind == 'u' || kind == 'b') &&
                array.dtype().attr("isnative").cast<bool>(),
            "a column is not a 1-D array of native integers");
    require(columns.empty() || array.size() == rows, "the columns differ in length");
    rows = array.size();
    columns.push_back({static_cast<const char*>(array.data()), array.strides(0),
                       static_cast<int>(array.itemsize()), kind == 'i', low, last});
  }
  return {std::move(columns), static_cast<std::size_t>(rows)};
}

py::object tally_cells(const Digits& digits, Monitor& monitor) {
  const cells::Keys keys = keys_of(digits);
  Array<std::uint64_t> occupied;
  Ints counts;
  const auto allocate = [&](std::size_t count) {
    const WithGil held{};
    occupied = Array<std::uint64_t>({count, keys.width()});
    counts = Ints(static_cast<py::ssize_t>(count));
    return cells::TallyOutput{occupied.mutable_data(), counts.mutable_data()};
  };
  // NumPy asks for large pages, which are much the faster to fill.
  Array<std::uint64_t> room(static_cast<py::ssize_t>(keys.fit_a_table() ? 0 : 2 * keys.rows()));
  const bool finished = without_gil([&, row_keys = room.mutable_data()] {
    return keys.fit_a_table() ? cells::tally(keys, monitor, allocate)
                              : cells::tally_by_sorting(keys, row_keys, monitor, allocate);
  });
  if (!finished) return py::none();
  return py::make_tuple(occupied, counts);
}

py::tuple rank_cells(const Digits& digits) {
  const cells::Keys keys = keys_of(digits);
  Codes ranks(static_cast<py::ssize_t>(keys.rows()));
  const auto found =
      without_gil([&, out = ranks.mutable_data()] { return cells::rank(keys, out); });
  Array<std::uint64_t> occupied({found.size(), keys.width()});
  without_gil([&, out = occupied.mutable_data()] { keys.decode(found.data(), found.size(), out); });
  return py::make_tuple(ranks, occupied);
}

// A NumPy boolean may hold any byte, which a C++ bool may not.
Span<std::uint8_t> bytes_of(const Array<bool>& mask) {
  const Span<bool> flags = view(mask);
  return {reinterpret_cast<const std::uint8_t*>(flags.data()), flags.size()};
}

template <class Count>
cells::Quotas contents_as(const py::array& array) {
  require(py::isinstance<Array<Count>>(array), "quotas must be contiguous and unsigned");
  auto quotas = py::reinterpret_borrow<Array<Count>>(array);
  view(quotas, 3);
  require(quotas.shape(1) == 2 && quotas.shape(2) == 2, "quotas must be cells x 2 x 2");
  return reinterpret_cast<cells::Quota<Count>*>(quotas.mutable_data());
}

cells::Quotas contents_of(const py::array& quotas) {
  if (quotas.itemsize() == 1) return contents_as<std::uint8_t>(quotas);
  if (quotas.itemsize() == 2) return contents_as<std::uint16_t>(quotas);
  return contents_as<std::uint32_t>(quotas);
}

py::array count_sides(const Codes& cells, const Array<bool>& is_treated, std::size_t n_cells,
                      int threads) {
  const cells::Units units{view(cells), bytes_of(is_treated), n_cells};
  py::array quotas;
  const auto allocate = [&](std::uint32_t largest) {
    const WithGil held{};
    const char* kind = largest <= UINT8_MAX ? "u1" : largest <= UINT16_MAX ? "u2" : "u4";
    quotas = py::array(py::dtype(kind), std::vector<std::size_t>{n_cells, 2, 2});
    return contents_of(quotas);
  };
  without_gil([&] { cells::count_sides(units, threads, allocate); });
  return quotas;
}

bool balance_grid(const py::array& quotas, std::size_t n_columns, Monitor& monitor) {
  const cells::Quotas contents = contents_of(quotas);
  const auto n_cells = static_cast<std::size_t>(quotas.shape(0));
  require(0 < n_columns && n_columns <= n_cells && n_cells % n_columns == 0 && n_cells < INT32_MAX,
          "the quotas do not make a grid");
  return without_gil(
      [&] { return cells::balance_grid(contents, n_cells / n_columns, n_columns, monitor); });
}

Array<bool> draw_units(const Codes& cells, const Array<bool>& is_treated, const py::array& quotas,
                       std::uint64_t seed, std::uint64_t first_position, int threads) {
  const cells::Quotas contents = contents_of(quotas);
  const cells::Units units{view(cells), bytes_of(is_treated),
                           static_cast<std::size_t>(quotas.shape(0))};
  Array<bool> taken(cells.size());
  without_gil([&, out = taken.mutable_data()] {
    cells::draw(units, contents, seed, first_position, threads, out);
  });
  return taken;
}

py::tuple list_taken(const Array<bool>& taken, const Array<bool>& is_treated, int threads) {
  const Span<std::uint8_t> taken_bytes = bytes_of(taken), sides = bytes_of(is_treated);
  Ints treated, controls;
  const auto allocate = [&](cells::BySide<std::size_t> sizes) {
    const WithGil held{};
    treated = Ints(static_cast<py::ssize_t>(sizes.treated));
    controls = Ints(static_cast<py::ssize_t>(sizes.controls));
    return cells::BySide<std::int64_t*>{treated.mutable_data(), controls.mutable_data()};
  };
  without_gil([&] { cells::list_taken(taken_bytes, sides, threads, allocate); });
  return py::make_tuple(treated, controls);
}

py::tuple distinct(const Array<double>& numbers, const Codes& codes) {
  const Span<double> number_view = view(numbers, 2);
  const Span<std::int32_t> code_view = view(codes, 2);
  const py::ssize_t count = numbers.shape(0);
  require(count == codes.shape(0), "the tables differ in length");
  auto rows = without_gil([&] { return cells::distinct_rows(number_view, code_view, count); });
  return py::make_tuple(to_numpy(std::move(rows.group)), to_numpy(std::move(rows.first)));
}

}  // namespace

void bind_cells(py::module_& module) {
  using py::arg;
  module.def("tally_cells", &tally_cells, arg("digits"), arg("monitor"));
  module.def("rank_cells", &rank_cells, arg("digits"));
  module.def("distinct_rows", &distinct, arg("numbers"), arg("codes"));
  module.def("count_sides", &count_sides, arg("cells"), arg("is_treated"), arg("n_cells"),
             arg("threads"));
  module.def("balance_grid", &balance_grid, arg("quotas").noconvert(), arg("n_columns"),
             arg("monitor"));
  module.def("draw_units", &draw_units, arg("cells"), arg("is_treated"), arg("quotas").noconvert(),
             arg("seed"), arg("first_position"), arg("threads"));
  module.def("list_taken", &list_taken, arg("taken"), arg("is_treated"), arg("threads"));
}

}  // namespace fastbalance::bindings
