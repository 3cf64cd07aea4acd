#include "bindings/arrays.hpp"

namespace fastbalance::bindings {

void bind_design(py::module_&) {}

}  // namespace fastbalance::bindings
