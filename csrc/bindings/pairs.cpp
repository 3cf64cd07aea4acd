#include "bindings/pairs.hpp"

#include "pairs/matrix_index.hpp"
#include "pairs/pair_queries.hpp"
#include "pairs/tree_index.hpp"

namespace fastbalance::bindings {
namespace {

PairRules read_rules(Attributes& arrays, const py::object& source) {
  PairRules rules;
  rules.row_strata = arrays.read<std::int32_t>(source, "treated_strata");
  rules.control_strata = arrays.read<std::int32_t>(source, "control_strata");
  rules.lowest = arrays.read<std::int32_t>(source, "lowest", 2);
  rules.highest = arrays.read<std::int32_t>(source, "highest", 2);
  rules.ranks = arrays.read<std::int32_t>(source, "ranks", 2);
  rules.n_calipers = arrays.width();
  return rules;
}

NativeIndex tree_index(const py::object& rule_source, const py::object& source, Monitor& monitor) {
  NativeIndex index;
  const PairRules rules = read_rules(index.arrays, rule_source);
  Points points;
  points.rows = index.arrays.read<double>(source, "treated", 2);
  points.controls = index.arrays.read<double>(source, "controls", 2);
  points.dimensions = index.arrays.width();
  points.squared = source.attr("squared").cast<bool>();
  index.pairs = without_gil([&] {
    ThreadPool pool(monitor);
    return std::make_unique<TreeIndex>(rules, points, pool);
  });
  return index;
}

NativeIndex matrix_index(const py::object& rule_source, const py::object& source) {
  NativeIndex index;
  const PairRules rules = read_rules(index.arrays, rule_source);
  const Matrix matrix{index.arrays.read<double>(source, "values"),
                      index.arrays.read<std::int64_t>(source, "row_starts"),
                      index.arrays.read<std::int32_t>(source, "columns")};
  index.pairs = without_gil([&] { return std::make_unique<MatrixIndex>(rules, matrix); });
  return index;
}

template <class Query>
py::object run_query(Monitor& monitor, Query query) {
  PairList pairs = without_gil([&] {
    ThreadPool pool(monitor);
    return query(pool);
  });
  if (!pairs.complete) return py::none();
  return py::make_tuple(to_numpy(std::move(pairs.rows)), to_numpy(std::move(pairs.controls)),
                        to_numpy(std::move(pairs.distances)));
}

py::object cheapest(NativeIndex& index, const Floats& prices, const Ints& counts,
                    const Floats& limits, std::size_t cap, Monitor& monitor) {
  return run_query(monitor, [&, p = view(prices), c = view(counts), l = view(limits)](auto& pool) {
    return cheapest_pairs(*index.pairs, p, c, l, cap, pool);
  });
}

py::object sample(NativeIndex& index, const Floats& prices, const Ints& counts,
                  const Floats& limits, std::uint32_t salt, Monitor& monitor) {
  return run_query(monitor, [&, p = view(prices), c = view(counts), l = view(limits)](auto& pool) {
    return sample_pairs(*index.pairs, p, c, l, salt, pool);
  });
}

Floats distances(const NativeIndex& index, const Codes& rows, const Codes& controls) {
  return to_numpy(without_gil(
      [&, r = view(rows), c = view(controls)] { return pair_distances(*index.pairs, r, c); }));
}

}  // namespace

void bind_pairs(py::module_& module) {
  py::class_<NativeIndex>(module, "NativeIndex")
      .def_static("of_points", &tree_index, py::arg("rules"), py::arg("points"), py::arg("monitor"))
      .def_static("of_matrix", &matrix_index, py::arg("rules"), py::arg("matrix"))
      .def("cheapest", &cheapest, py::arg("prices"), py::arg("counts"), py::arg("limits"),
           py::arg("cap"), py::arg("monitor"))
      .def("sample", &sample, py::arg("prices"), py::arg("counts"), py::arg("limits"),
           py::arg("salt"), py::arg("monitor"))
      .def("distances", &distances, py::arg("rows"), py::arg("controls"));
}

}  // namespace fastbalance::bindings
