#include "bindings/arrays.hpp"

namespace fastbalance::bindings {

void bind_selection(py::module_&) {}

}  // namespace fastbalance::bindings
