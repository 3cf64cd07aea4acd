#include <pybind11/stl.h>

#include <optional>

#include "bindings/arrays.hpp"
#include "matching/assignment.hpp"
#include "matching/distinct_rows.hpp"
#include "matching/line/bands.hpp"
#include "matching/line/line_flow.hpp"
#include "matching/line/one_pass.hpp"
#include "matching/matrix_index.hpp"
#include "matching/pair_queries.hpp"
#include "matching/tree_index.hpp"

namespace fastbalance::bindings {
namespace {

using Codes = Array<std::int32_t>;
using Ints = Array<std::int64_t>;
using Floats = Array<double>;

// Reads the array attributes of a Python object, and keeps them alive for as long as it lives.
class Attributes {
 public:
  template <class T>
  Span<T> read(const py::object& owner, const char* name, int dimensions = 1) {
    const auto array = Array<T>::ensure(owner.attr(name));
    if (!array) throw py::type_error(std::string(name) + " is not an array of the right type");
    kept_.push_back(array);
    return view(array, dimensions);
  }

  // The number of columns in the last array read.
  std::size_t width() const { return kept_.back().shape(1); }

 private:
  std::vector<py::array> kept_;
};

struct Index {
  Attributes arrays;
  std::unique_ptr<PairIndex> pairs;
};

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

Index tree_index(const py::object& rule_source, const py::object& source, Monitor& monitor) {
  Index index;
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

Index matrix_index(const py::object& rule_source, const py::object& source) {
  Index index;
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

py::object cheapest(Index& index, const Floats& prices, const Ints& counts, const Floats& limits,
                    std::size_t cap, Monitor& monitor) {
  return run_query(monitor, [&, p = view(prices), c = view(counts), l = view(limits)](auto& pool) {
    return cheapest_pairs(*index.pairs, p, c, l, cap, pool);
  });
}

py::object sample(Index& index, const Floats& prices, const Ints& counts, const Floats& limits,
                  std::uint32_t salt, Monitor& monitor) {
  return run_query(monitor, [&, p = view(prices), c = view(counts), l = view(limits)](auto& pool) {
    return sample_pairs(*index.pairs, p, c, l, salt, pool);
  });
}

Floats distances(const Index& index, const Codes& rows, const Codes& controls) {
  return to_numpy(without_gil(
      [&, r = view(rows), c = view(controls)] { return pair_distances(*index.pairs, r, c); }));
}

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

py::object assign(Index& index, const py::object& source, const Floats& hub_prices,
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

py::tuple distinct(const Floats& numbers, const Codes& codes) {
  const Span<double> number_view = view(numbers, 2);
  const Span<std::int32_t> code_view = view(codes, 2);
  const py::ssize_t count = numbers.shape(0);
  require(count == codes.shape(0), "the tables differ in length");
  DistinctRows rows = without_gil([&] { return distinct_rows(number_view, code_view, count); });
  return py::make_tuple(to_numpy(std::move(rows.group)), to_numpy(std::move(rows.first)));
}

}  // namespace

void bind_matching(py::module_& module) {
  py::class_<Index>(module, "PairIndex")
      .def_static("of_points", &tree_index, py::arg("rules"), py::arg("points"), py::arg("monitor"))
      .def_static("of_matrix", &matrix_index, py::arg("rules"), py::arg("matrix"))
      .def("cheapest", &cheapest, py::arg("prices"), py::arg("counts"), py::arg("limits"),
           py::arg("cap"), py::arg("monitor"))
      .def("sample", &sample, py::arg("prices"), py::arg("counts"), py::arg("limits"),
           py::arg("salt"), py::arg("monitor"))
      .def("distances", &distances, py::arg("rows"), py::arg("controls"))
      .def("assign", &assign, py::arg("problem"), py::arg("hub_prices"), py::arg("tolerance"),
           py::arg("path_work"), py::arg("monitor"));
  module.def("flow_on_line", &flow_on_line, py::arg("network"), py::arg("hub_prices"),
             py::arg("units"), py::arg("positions"), py::arg("strata"), py::arg("monitor"));
  module.def("controls_used_on_line", &used_on_line, py::arg("positions"), py::arg("is_treated"),
             py::arg("strata"), py::arg("ratio"));
  module.def("match_in_bands", &match_in_bands, py::arg("row_positions"),
             py::arg("control_positions"), py::arg("starts"), py::arg("ends"), py::arg("places"),
             py::arg("ratio"), py::arg("squared"), py::arg("most_choices"), py::arg("monitor"));
  module.def("distinct_rows", &distinct, py::arg("numbers"), py::arg("codes"));
}

}  // namespace fastbalance::bindings
