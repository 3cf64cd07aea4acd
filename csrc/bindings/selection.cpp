#include <pybind11/stl.h>

#include <cstdint>
#include <tuple>

#include "bindings/arrays.hpp"
#include "flow/cell_count.hpp"
#include "flow/cell_draw.hpp"
#include "flow/grid_flow.hpp"
#include "flow/phased_flow.hpp"

namespace fastbalance::bindings {

namespace {

using Codes = Array<std::int32_t>;
using Ints = Array<std::int64_t>;

py::tuple phased_flow(const Codes& tails, const Codes& heads, const Ints& costs,
                      const Ints& capacities, const Ints& supplies, Monitor& monitor) {
  const phased::Network network{view(tails), view(heads), view(costs), view(capacities),
                                view(supplies)};
  auto solution = without_gil([&] { return phased::solve(network, monitor); });
  constexpr const char* kStatuses[] = {"optimal", "infeasible", "stopped"};
  return py::make_tuple(
      kStatuses[static_cast<int>(solution.status)], to_numpy(std::move(solution.flow)),
      to_numpy(std::move(solution.potentials)), to_numpy(std::move(solution.blocked)));
}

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
  if (!cells::fits_a_table(keys)) return py::none();
  Array<std::uint64_t> occupied;
  Ints counts;
  const auto allocate = [&](std::size_t count) {
    const py::gil_scoped_acquire held;
    occupied = Array<std::uint64_t>({count, keys.width()});
    counts = Ints(static_cast<py::ssize_t>(count));
    return cells::TallyOutput{occupied.mutable_data(), counts.mutable_data()};
  };
  if (!without_gil([&] { return cells::tally(keys, monitor, allocate); })) return py::none();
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

cells::Units units_of(const Codes& cells, const Array<bool>& is_treated, std::size_t n_cells) {
  const Span<bool> flags = view(is_treated);
  // A NumPy boolean may hold any byte, which a C++ bool may not.
  return {
      view(cells), {reinterpret_cast<const std::uint8_t*>(flags.data()), flags.size()}, n_cells};
}

cells::Urn* contents_of(Array<std::uint32_t>& urns) {
  view(urns, 3);
  require(urns.shape(1) == 2 && urns.shape(2) == 2, "urns must be cells x 2 x 2");
  return reinterpret_cast<cells::Urn*>(urns.mutable_data());
}

Array<std::uint32_t> count_sides(const Codes& cells, const Array<bool>& is_treated,
                                 std::size_t n_cells, int threads) {
  const cells::Units units = units_of(cells, is_treated, n_cells);
  // NumPy asks for large pages, which a table read at random needs.
  auto urns = py::module_::import("numpy")
                  .attr("zeros")(py::make_tuple(n_cells, 2, 2), "uint32")
                  .cast<Array<std::uint32_t>>();
  without_gil([&, out = contents_of(urns)] { cells::count_sides(units, out, threads); });
  return urns;
}

bool balance_grid(Array<std::uint32_t>& urns, std::size_t n_columns, Monitor& monitor) {
  auto* grid = reinterpret_cast<cells::GridCell*>(contents_of(urns));
  const auto n_cells = static_cast<std::size_t>(urns.shape(0));
  require(0 < n_columns && n_columns <= n_cells && n_cells % n_columns == 0 && n_cells < INT32_MAX,
          "the urns do not make a grid");
  return without_gil(
      [&] { return cells::balance_grid(grid, n_cells / n_columns, n_columns, monitor); });
}

Array<bool> draw_units(const Codes& cells, const Array<bool>& is_treated,
                       Array<std::uint32_t>& urns, std::uint64_t seed, std::uint64_t first_position,
                       int threads) {
  cells::Urn* contents = contents_of(urns);
  const cells::Units units = units_of(cells, is_treated, urns.shape(0));
  Array<bool> taken(cells.size());
  without_gil([&, out = taken.mutable_data()] {
    cells::draw(units, contents, seed, first_position, threads, out);
  });
  return taken;
}

}  // namespace

void bind_selection(py::module_& module) {
  using py::arg;
  module.def("phased_flow", &phased_flow, arg("tails"), arg("heads"), arg("costs"),
             arg("capacities"), arg("supplies"), arg("monitor"));
  module.def("tally_cells", &tally_cells, arg("digits"), arg("monitor"));
  module.def("rank_cells", &rank_cells, arg("digits"));
  module.def("count_sides", &count_sides, arg("cells"), arg("is_treated"), arg("n_cells"),
             arg("threads") = 1);
  module.def("balance_grid", &balance_grid, arg("urns").noconvert(), arg("n_columns"),
             arg("monitor"));
  module.def("draw_units", &draw_units, arg("cells"), arg("is_treated"), arg("urns").noconvert(),
             arg("seed"), arg("first_position"), arg("threads") = 1);
}

}  // namespace fastbalance::bindings
