#pragma once

#include "bindings/arrays.hpp"
#include "pairs/pair_index.hpp"

namespace fastbalance::bindings {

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

struct NativeIndex {
  Attributes arrays;
  std::unique_ptr<PairIndex> pairs;
};

}  // namespace fastbalance::bindings
