#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <utility>
#include <vector>

#include "support/span.hpp"

namespace fastbalance::bindings {

namespace py = pybind11;

// pybind11 copies a strided or unaligned array into this form, and refuses a cast that could lose
// values. Arrays that Dask has sent over the network are often unaligned.
template <class T>
using Array = py::array_t<T, py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

template <class T>
Span<T> view(const Array<T>& array, int dimensions = 1) {
  require(array.ndim() == dimensions, "an array has the wrong number of dimensions");
  require(reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) == 0 || array.size() == 0,
          "an array is not aligned; pass a copy");
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// Hands a vector's memory to NumPy without a copy.
template <class T>
Array<T> to_numpy(std::vector<T>&& values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  const std::vector<T>* kept = owned.release();
  return Array<T>(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release released;
  return work();
}

}  // namespace fastbalance::bindings
