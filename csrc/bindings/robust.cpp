#include "bindings/arrays.hpp"
#include "robust/extremes.hpp"
#include "robust/growing_matcher.hpp"

namespace fastbalance::bindings {

namespace {

using Indices = Array<std::int32_t>;

py::tuple cheapest_matching(std::int32_t n_treated, std::int32_t n_controls, const Indices& treated,
                            const Indices& controls, const Array<double>& differences,
                            std::int32_t count, double centre, double slope, double curvature,
                            Monitor& monitor) {
  const robust::PairGraph graph{n_treated, n_controls, view(treated), view(controls),
                                view(differences)};
  require(std::abs(centre) <= 0x1p404 && std::abs(slope) <= 0x1p560 && std::abs(curvature) <= 1,
          "the cost's coefficients are too large");
  const auto matcher = without_gil([&] {
    graph.check();
    auto grown = std::make_unique<robust::GrowingMatcher>(graph, monitor);
    grown->restart({centre, slope, curvature});
    grown->grow_to(count);
    return grown;
  });
  return py::make_tuple(to_numpy(matcher->pairs()), to_numpy(matcher->treated_prices()),
                        to_numpy(matcher->control_prices()), matcher->reward());
}

py::list find_extremes(std::int32_t n_treated, std::int32_t n_controls, const Indices& treated,
                       const Indices& controls, const Array<double>& differences,
                       const Indices& counts, Monitor& monitor) {
  const robust::PairGraph graph{n_treated, n_controls, view(treated), view(controls),
                                view(differences)};
  const Span<std::int32_t> sizes = view(counts);
  py::list sides;
  for (auto& extremes : without_gil([&] { return robust::find_extremes(graph, sizes, monitor); })) {
    py::list side;
    for (robust::Extreme& extreme : extremes) {
      side.append(
          py::make_tuple(to_numpy(std::move(extreme.pairs)), extreme.bound, extreme.target));
    }
    sides.append(side);
  }
  return sides;
}

}  // namespace

void bind_robust(py::module_& module) {
  module.def("cheapest_matching", &cheapest_matching, py::arg("n_treated"), py::arg("n_controls"),
             py::arg("treated"), py::arg("controls"), py::arg("differences"), py::arg("count"),
             py::arg("centre"), py::arg("slope"), py::arg("curvature"), py::arg("monitor"));
  module.def("find_extremes", &find_extremes, py::arg("n_treated"), py::arg("n_controls"),
             py::arg("treated"), py::arg("controls"), py::arg("differences"), py::arg("counts"),
             py::arg("monitor"));
}

}  // namespace fastbalance::bindings
