#include <pybind11/stl.h>

#include <optional>

#include "bindings/pairs.hpp"
#include "matching/flow/assignment.hpp"
#include "matching/line/bands.hpp"
#include "matching/line/line_flow.hpp"
#include "matching/line/one_pass.hpp"

namespace fastbalance::bindings {
namespace {

HubNetwork read_network(Attributes& arrays, const py::object& source, Span<double> hub_prices) {
  return {arrays.read<std::int64_t>(source, "row_supplies"),
          arrays.read<std::int32_t>(source, "row_exits"),
          arrays.read<std::int64_t>(source, "control_capacities"),
          arrays.read<std::int32_t>(source, "control_hubs"),
          arrays.read<std::int64_t>(source, "hub_supplies"),
          arrays.read<std::int32_t>(source, "arc_tails"),
          arrays.read<std::int32_t>(source, "arc_heads"),
          arrays.read<std::int64_t>(source, "arc_capacities"),
          arrays.read<double>(source, "arc_costs"),
          hub_prices};
}

py::object assign(NativeIndex& index, const py::object& source, const Floats& hub_prices,
                  double tolerance, std::int64_t path_work, Monitor& monitor) {
  Attributes arrays;
  const HubNetwork network = read_network(arrays, source, view(hub_prices));
  Assignment answer = without_gil(
      [&] { return solve_assignment(network, *index.pairs, {tolerance, path_work}, monitor); });
  if (answer.status != AssignmentStatus::kOptimal) return py::none();
  return py::make_tuple(to_numpy(std::move(answer.rows)), to_numpy(std::move(answer.controls)),
                        to_numpy(std::move(answer.amounts)),
                        to_numpy(std::move(answer.control_prices)),
                        to_numpy(std::move(answer.hub_prices)), answer.slack);
}

py::object flow_on_line(const py::object& source, const Floats& hub_prices, const Codes& units,
                        const Floats& positions, const Codes& strata, Monitor& monitor) {
  Attributes arrays;
  const HubNetwork network = read_network(arrays, source, view(hub_prices));
  const line::Line line{view(units), view(positions), view(strata)};
  auto flow = without_gil([&] { return line::solve(network, line, monitor); });
  if (!flow) return py::none();
  return py::make_tuple(to_numpy(std::move(flow->paired)), to_numpy(std::move(flow->prices)),
                        to_numpy(std::move(flow->hub_prices)), flow->slack);
}

Array<std::uint8_t> used_on_line(const Floats& positions, const Array<std::uint8_t>& is_treated,
                                 const Codes& strata, std::int64_t ratio) {
  return to_numpy(without_gil([&, p = view(positions), t = view(is_treated), s = view(strata)] {
    return controls_used_on_line(p, t, s, ratio);
  }));
}

py::object match_in_bands(const Floats& row_positions, const Floats& control_positions,
                          const Ints& starts, const Ints& ends, const Ints& places,
                          std::int64_t ratio, bool squared, double most_choices, Monitor& monitor) {
  const line::Windows windows{view(row_positions), view(control_positions), view(starts),
                              view(ends), view(places)};
  auto controls = without_gil(
      [&] { return line::match_in_bands(windows, ratio, squared, most_choices, monitor); });
  if (!controls) return py::none();
  return to_numpy(std::move(*controls));
}

}  // namespace

void bind_matching(py::module_& module) {
  module.def("assign", &assign, py::arg("index"), py::arg("network"), py::arg("hub_prices"),
             py::arg("tolerance"), py::arg("path_work"), py::arg("monitor"));
  module.def("flow_on_line", &flow_on_line, py::arg("network"), py::arg("hub_prices"),
             py::arg("units"), py::arg("positions"), py::arg("strata"), py::arg("monitor"));
  module.def("controls_used_on_line", &used_on_line, py::arg("positions"), py::arg("is_treated"),
             py::arg("strata"), py::arg("ratio"));
  module.def("match_in_bands", &match_in_bands, py::arg("row_positions"),
             py::arg("control_positions"), py::arg("starts"), py::arg("ends"), py::arg("places"),
             py::arg("ratio"), py::arg("squared"), py::arg("most_choices"), py::arg("monitor"));
}

}  // namespace fastbalance::bindings
