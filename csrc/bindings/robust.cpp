#include "bindings/arrays.hpp"

namespace fastbalance::bindings {

void bind_robust(py::module_&) {}

}  // namespace fastbalance::bindings
