#include <pybind11/pybind11.h>

#include <memory>

#include "bindings/shutdown.hpp"
#include "support/memory.hpp"
#include "support/monitor.hpp"

namespace fastbalance::bindings {

namespace py = pybind11;

void bind_cells(py::module_& module);
void bind_mip(py::module_& module);
void bind_flow(py::module_& module);
void bind_pairs(py::module_& module);
void bind_matching(py::module_& module);
void bind_design(py::module_& module);
void bind_robust(py::module_& module);

namespace {

std::unique_ptr<Monitor> make_monitor(double seconds, int threads, const py::function& on_tick) {
  prepare_to_throw();
  return std::make_unique<Monitor>(seconds, threads, [on_tick](Progress progress) {
    const WithGil held{};
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return on_tick(progress.fraction, progress.gap).cast<bool>();
  });
}

}  // namespace
}  // namespace fastbalance::bindings

PYBIND11_MODULE(_core, module) {
  using namespace fastbalance;
  using namespace fastbalance::bindings;

  py::class_<Monitor>(module, "Monitor")
      .def(py::init(&make_monitor), py::arg("seconds"), py::arg("threads"), py::arg("on_tick"))
      .def_property_readonly("stopped", &Monitor::stopped);

  module.def("report_memory_crashes", &report_memory_crashes, py::arg("output"), py::arg("error"),
             py::arg("exit_code"));

  prepare_to_throw();
  guard_shutdown();
  bind_cells(module);
  bind_mip(module);
  bind_flow(module);
  bind_pairs(module);
  bind_matching(module);
  bind_design(module);
  bind_robust(module);
}
