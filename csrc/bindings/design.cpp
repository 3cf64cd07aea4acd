#include <pybind11/stl.h>

#include <optional>

#include "bindings/arrays.hpp"
#include "design/cost_rows.hpp"
#include "design/scoring.hpp"
#include "design/search.hpp"

namespace fastbalance::bindings {

namespace {

using namespace design;

// A panel with the arrays that it views, which are too large to copy.
struct HeldPanel : Panel {
  Array<double> factor_array, precision_array;
};

HeldPanel make_panel(const Array<double>& factors, const Array<double>& precision, double ceiling,
                     int estimator, bool nonnegative) {
  const Span<double> factor_values = view(factors, 2), precision_values = view(precision, 2);
  require(factors.shape(0) == precision.shape(0) && factors.shape(0) < (1 << 20),
          "factors and precision must have a row for each unit");
  require(estimator >= 0 && estimator <= 2, "the estimator must be 0, 1 or 2");
  const Panel panel(static_cast<int>(factors.shape(0)), factor_values, precision_values, ceiling,
                    static_cast<Estimator>(estimator), nonnegative);
  return {panel, factors, precision};
}

Rules make_rules(const Array<std::int32_t>& sizes, const Array<std::int8_t>& standing,
                 const Array<double>& loads, const Array<double>& limits,
                 const Array<std::int32_t>& conflicts) {
  require(standing.size() < (1 << 20) && sizes.size() > 0, "too many units, or no size");
  return Rules(static_cast<int>(standing.size()), view(sizes), view(standing), view(loads, 2),
               view(limits), view(conflicts, 2));
}

Array<double> cost_rows(const HeldPanel& panel, const Rules& rules, bool exact, Monitor& monitor) {
  require(panel.n == rules.n, "the panel and the rules differ in their units");
  return to_numpy(without_gil([&] { return unit_cost_rows(panel, rules, exact, monitor); }));
}

py::tuple weights_of(const HeldPanel& panel, const Set& set, Monitor& monitor) {
  Fit fit = without_gil([&] { return fit_weights(panel, set, monitor); });
  return py::make_tuple(to_numpy(std::move(fit.weights)), to_numpy(std::move(fit.values)));
}

Array<double> scores_of(const HeldPanel& panel, const Array<std::int64_t>& sets, double penalty,
                        Monitor& monitor) {
  const Span<std::int64_t> units = view(sets, 2);
  const auto size = static_cast<std::size_t>(sets.shape(1));
  Array<double> scores(sets.shape(0));
  double* const first = scores.mutable_data();
  without_gil([&] { score_sets(panel, units, size, penalty, first, monitor); });
  return scores;
}

using Found = std::vector<std::pair<double, Set>>;
using Nodes = std::tuple<Array<std::int8_t>, Array<std::int32_t>, Array<double>>;

std::deque<SetNode> read_nodes(const Rules& rules, const Nodes& nodes) {
  const Span<std::int8_t> standings = view(std::get<0>(nodes), 2);
  const Span<std::int32_t> sizes = view(std::get<1>(nodes));
  const Span<double> bounds = view(std::get<2>(nodes));
  require(standings.size() == sizes.size() * rules.n && bounds.size() == sizes.size(),
          "nodes have the wrong shape");
  require_finite(bounds);
  std::deque<SetNode> open;
  for (std::size_t at = 0; at < sizes.size(); ++at) {
    const std::int8_t* standing = standings.data() + at * rules.n;
    require(rules.allows_size(sizes[at]), "a node's size is not allowed");
    for (int unit = 0; unit < rules.n; ++unit) {
      require(rules.standing[unit] == kOpen || standing[unit] == rules.standing[unit],
              "a node goes against the rules");
    }
    open.push_back({{standing, standing + rules.n}, sizes[at], bounds[at]});
  }
  return open;
}

py::tuple write_frontier(const Frontier& frontier) {
  Found found;
  for (const Scored& entry : frontier.best_sets.entries())
    found.emplace_back(entry.value, entry.set);
  std::vector<std::int8_t> standings;
  std::vector<std::int32_t> sizes;
  std::vector<double> bounds;
  for (const SetNode& node : frontier.open) {
    standings.insert(standings.end(), node.standing.begin(), node.standing.end());
    sizes.push_back(node.size);
    bounds.push_back(node.bound);
  }
  return py::make_tuple(found, to_numpy(std::move(standings)), to_numpy(std::move(sizes)),
                        to_numpy(std::move(bounds)));
}

py::tuple search_designs(const HeldPanel& panel, const Rules& rules, const Array<double>& rows,
                         const Found& found, const std::optional<Nodes>& nodes, std::size_t top,
                         std::uint64_t seed, bool polish, double budget, double max_gap,
                         Monitor& monitor) {
  require(panel.n == rules.n, "the panel and the rules differ in their units");
  require(top >= 1, "top must be at least 1");
  require(max_gap >= 0 && max_gap < 1, "max_gap must be from 0 to below 1");
  Frontier frontier{BestSets(top, max_gap),
                    nodes ? read_nodes(rules, *nodes) : std::deque<SetNode>()};
  for (const auto& [value, set] : found) {
    require_set(set, panel.n);
    require(value > 0 && rules.allows(set), "a starting set is not allowed");
    frontier.best_sets.insert({value, set});
  }
  const Span<double> row_values = view(rows);
  without_gil([&] {
    DesignSearch search(panel, rules, row_values, frontier, seed, monitor);
    if (!nodes) search.begin(polish);
    search.run(budget);
  });
  return write_frontier(frontier);
}

}  // namespace

void bind_design(py::module_& module) {
  using py::arg;
  py::class_<HeldPanel>(module, "DesignPanel")
      .def(py::init(&make_panel), arg("factors"), arg("precision"), arg("ceiling"),
           arg("estimator"), arg("nonnegative"));
  py::class_<Rules>(module, "DesignRules")
      .def(py::init(&make_rules), arg("sizes"), arg("standing"), arg("loads"), arg("limits"),
           arg("conflicts"));
  module.def("design_cost_rows", &cost_rows, arg("panel"), arg("rules"), arg("exact"),
             arg("monitor"));
  module.def("design_scores", &scores_of, arg("panel"), arg("sets"), arg("penalty"),
             arg("monitor"));
  module.def("design_weights", &weights_of, arg("panel"), arg("treated"), arg("monitor"));
  module.def("search_designs", &search_designs, arg("panel"), arg("rules"), arg("cost_rows"),
             arg("found"), arg("nodes"), arg("top"), arg("seed"), arg("polish"), arg("budget"),
             arg("max_gap"), arg("monitor"));
}

}  // namespace fastbalance::bindings
