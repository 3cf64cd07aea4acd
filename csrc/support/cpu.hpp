#pragma once

#include <cstdlib>
#include <cstring>

namespace fastbalance {

// The baseline is 128-bit vectors: SSE2 on x86-64, NEON on aarch64.
enum class VectorUnit { kBaseline, kAvx2, kAvx512 };

// The widest unit that this processor has. FASTBALANCE_VECTORS=baseline or avx2 caps it.
inline VectorUnit widest_vector_unit() {
#if defined(__x86_64__)
  const char* cap = std::getenv("FASTBALANCE_VECTORS");
  const auto capped_at = [&](const char* name) { return cap && std::strcmp(cap, name) == 0; };
  if (capped_at("baseline")) return VectorUnit::kBaseline;
  if (!capped_at("avx2") && __builtin_cpu_supports("avx512f")) return VectorUnit::kAvx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return VectorUnit::kAvx2;
#endif
  return VectorUnit::kBaseline;
}

#if defined(__x86_64__)
template <class Loop>
__attribute__((target("avx2"), flatten)) void with_avx2(Loop loop) {
  loop();
}
#endif

// Runs the loop as compiled for AVX2, where the processor has it.
template <class Loop>
void vectorised(Loop loop) {
#if defined(__x86_64__)
  static const bool has_avx2 = widest_vector_unit() != VectorUnit::kBaseline;
  if (has_avx2) return with_avx2(loop);
#endif
  loop();
}

}  // namespace fastbalance
