#include <cstdint>

#include "bindings/arrays.hpp"
#include "mip/interior_point.hpp"
#include "mip/local_search.hpp"

namespace fastbalance::bindings {

namespace {

using Floats = Array<double>;
using Starts = Array<std::int64_t>;
using Rows = Array<std::int32_t>;

py::tuple interior_point(const Starts& starts, const Rows& rows, const Floats& values,
                         const Floats& costs, const Floats& targets, const Floats& upper,
                         double tolerance, Monitor& monitor) {
  const mip::Columns matrix{view(starts), view(rows), view(values), view(targets).size()};
  const mip::BoxedProgram program{matrix, view(costs), view(targets), view(upper)};
  auto found = without_gil([&] { return mip::solve_interior(program, tolerance, monitor); });
  return py::make_tuple(to_numpy(std::move(found.values)), to_numpy(std::move(found.duals)),
                        found.converged);
}

py::object rounded(const Starts& starts, const Rows& rows, const Floats& values,
                   const Floats& row_lower, const Floats& row_upper, const Floats& upper,
                   const Floats& prices, double budget, const Floats& start, std::uint64_t seed,
                   std::int64_t patience, double cost_weight, std::size_t max_excursion,
                   Monitor& monitor) {
  const mip::Columns matrix{view(starts), view(rows), view(values), view(row_lower).size()};
  const mip::RoundingProblem problem{matrix,      view(row_lower), view(row_upper),
                                     view(upper), view(prices),    budget};
  const Span<double> from = view(start);
  auto found = without_gil([&] {
    return mip::round_and_repair(problem, from, {seed, patience, cost_weight, max_excursion},
                                 monitor);
  });
  if (!found) return py::none();
  return to_numpy(std::move(*found));
}

}  // namespace

void bind_mip(py::module_& module) {
  using py::arg;
  module.def("interior_point", &interior_point, arg("starts"), arg("rows"), arg("values"),
             arg("costs"), arg("targets"), arg("upper"), arg("tolerance"), arg("monitor"));
  module.def("round_and_repair", &rounded, arg("starts"), arg("rows"), arg("values"),
             arg("row_lower"), arg("row_upper"), arg("upper"), arg("prices"), arg("budget"),
             arg("start"), arg("seed"), arg("patience"), arg("cost_weight"), arg("max_excursion"),
             arg("monitor"));
}

}  // namespace fastbalance::bindings
