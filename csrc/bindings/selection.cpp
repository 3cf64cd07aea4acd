#include <cstdint>

#include "bindings/arrays.hpp"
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

}  // namespace

void bind_selection(py::module_& module) {
  using py::arg;
  module.def("phased_flow", &phased_flow, arg("tails"), arg("heads"), arg("costs"),
             arg("capacities"), arg("supplies"), arg("monitor"));
}

}  // namespace fastbalance::bindings
