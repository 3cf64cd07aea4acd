#include "bindings/arrays.hpp"
#include "robust/branching.hpp"
#include "robust/extremes.hpp"
#include "robust/largest_matching.hpp"

namespace fastbalance::bindings {

namespace {

using Indices = Array<std::int32_t>;

Indices pairs_of(const robust::Incumbent& best) {
  return to_numpy(best.corner.pairs ? robust::Pairs(*best.corner.pairs) : robust::Pairs());
}

Indices largest_matching(std::int32_t n_treated, std::int32_t n_controls, const Indices& treated,
                         const Indices& controls, Monitor& monitor) {
  const std::vector<double> zeros(view(treated).size());
  const robust::PairGraph graph{n_treated, n_controls, view(treated), view(controls), zeros};
  return to_numpy(without_gil([&] {
    graph.check();
    return robust::largest_matching(graph, monitor);
  }));
}

py::list find_extremes(std::int32_t n_treated, std::int32_t n_controls, const Indices& treated,
                       const Indices& controls, const Array<double>& differences,
                       const Indices& counts, Monitor& monitor, double max_gap) {
  const robust::PairGraph graph{n_treated, n_controls, view(treated), view(controls),
                                view(differences)};
  const Span<std::int32_t> sizes = view(counts);
  py::list sides;
  for (auto& extremes :
       without_gil([&] { return robust::find_extremes(graph, sizes, max_gap, monitor); })) {
    py::list side;
    for (robust::Extreme& extreme : extremes) {
      side.append(py::make_tuple(pairs_of(extreme.best), extreme.bound,
                                 to_numpy(std::move(extreme.core.pairs)),
                                 to_numpy(std::move(extreme.core.needed))));
    }
    sides.append(side);
  }
  return sides;
}

py::tuple branch_toward_zero(std::int32_t n_treated, std::int32_t n_controls,
                             const Indices& treated, const Indices& controls,
                             const Array<double>& differences, int sign, const Indices& start,
                             double most_work, Monitor& monitor, double max_gap) {
  const robust::PairGraph graph{n_treated, n_controls, view(treated), view(controls),
                                view(differences)};
  const Span<std::int32_t> pairs = view(start);
  robust::Incumbent best;
  const double bound = without_gil([&] {
    graph.check();
    require(sign == 1 || sign == -1, "the sign must be 1 or -1");
    require_indices(pairs, differences.size(), "the start has an index out of range");
    if (!pairs.empty()) best.offer(robust::measure(graph, sign, {pairs.begin(), pairs.end()}));
    require(!pairs.empty() && best.corner.mean < 0, "the start must have a negative sum");
    return robust::branch_toward_zero(graph, sign, best, most_work, max_gap, monitor);
  });
  return py::make_tuple(pairs_of(best), bound);
}

}  // namespace

void bind_robust(py::module_& module) {
  module.def("largest_matching", &largest_matching, py::arg("n_treated"), py::arg("n_controls"),
             py::arg("treated"), py::arg("controls"), py::arg("monitor"));
  module.def("find_extremes", &find_extremes, py::arg("n_treated"), py::arg("n_controls"),
             py::arg("treated"), py::arg("controls"), py::arg("differences"), py::arg("counts"),
             py::arg("monitor"), py::arg("max_gap") = 0.0);
  module.def("branch_toward_zero", &branch_toward_zero, py::arg("n_treated"), py::arg("n_controls"),
             py::arg("treated"), py::arg("controls"), py::arg("differences"), py::arg("sign"),
             py::arg("start"), py::arg("most_work"), py::arg("monitor"), py::arg("max_gap") = 0.0);
}

}  // namespace fastbalance::bindings
