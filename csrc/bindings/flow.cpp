#include "bindings/arrays.hpp"
#include "flow/network_simplex.hpp"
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

template <class Cost>
py::tuple network_simplex(const Codes& tails, const Codes& heads, const Array<Cost>& costs,
                          const Ints& capacities, const Ints& supplies, Monitor& monitor) {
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
  using py::arg;
  module.def("phased_flow", &phased_flow, arg("tails"), arg("heads"), arg("costs"),
             arg("capacities"), arg("supplies"), arg("monitor"));
  bind_simplex<std::int64_t>(module, "integer_simplex");
  bind_simplex<double>(module, "real_simplex");
}

}  // namespace fastbalance::bindings
