#include "bindings/arrays.hpp"
#include "flow/network_simplex.hpp"

namespace fastbalance::bindings {

namespace {

template <class Cost>
py::tuple network_simplex(const Array<std::int32_t>& tails, const Array<std::int32_t>& heads,
                          const Array<Cost>& costs, const Array<std::int64_t>& capacities,
                          const Array<std::int64_t>& supplies, Monitor& monitor) {
  const simplex::Graph graph{view(tails), view(heads), view(capacities), view(supplies)};
  const Span<Cost> arc_costs = view(costs);
  auto solution = without_gil([&] { return simplex::solve(graph, arc_costs, monitor); });
  return py::make_tuple(to_numpy(std::move(solution.flow)),
                        to_numpy(std::move(solution.potentials)), solution.resolution);
}

template <class Cost>
void bind_simplex(py::module_& module, const char* name) {
  module.def(name, &network_simplex<Cost>, py::arg("tails"), py::arg("heads"), py::arg("costs"),
             py::arg("capacities"), py::arg("supplies"), py::arg("monitor"));
}

}  // namespace

void bind_flow(py::module_& module) {
  bind_simplex<std::int64_t>(module, "integer_simplex");
  bind_simplex<double>(module, "real_simplex");
}

}  // namespace fastbalance::bindings
