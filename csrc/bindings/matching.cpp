#include "bindings/arrays.hpp"

namespace fastbalance::bindings {

void bind_matching(py::module_&) {}

}  // namespace fastbalance::bindings
