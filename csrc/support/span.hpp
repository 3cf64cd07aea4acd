#pragma once

#include <cassert>
#include <cstddef>
#include <stdexcept>
#include <vector>

namespace fastbalance {

// A read-only view of an array that someone else owns.
template <class T>
class Span {
 public:
  Span() = default;
  Span(const T* data, std::size_t size) : data_(data), size_(size) {}
  Span(const std::vector<T>& values) : Span(values.data(), values.size()) {}

  const T& operator[](std::size_t index) const {
    assert(index < size_);
    return data_[index];
  }
  const T* data() const { return data_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

 private:
  const T* data_ = nullptr;
  std::size_t size_ = 0;
};

// Kernels check their own input, so that no array from outside can crash the process.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class T>
void require_indices(Span<T> indices, std::size_t count, const char* message) {
  bool inside = true;
  for (const T index : indices) inside &= static_cast<std::size_t>(index) < count;
  require(inside, message);
}

}  // namespace fastbalance
