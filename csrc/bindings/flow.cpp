#include "bindings/arrays.hpp"

namespace fastbalance::bindings {

void bind_flow(py::module_&) {}

}  // namespace fastbalance::bindings
