#include "pairs/screen.hpp"

#include <cstring>

#include "support/cpu.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#else
#error "fastbalance needs x86-64 or aarch64"
#endif

namespace fastbalance {
namespace {

namespace baseline {
#define SCREEN_TARGET
constexpr int kWidth = 4;
#if defined(__x86_64__)
using Vector = __m128;
Vector root(Vector x) { return _mm_sqrt_ps(x); }
Vector larger(Vector x, Vector y) { return _mm_max_ps(x, y); }
Vector add_square(Vector sum, Vector x) { return sum + x * x; }
std::uint32_t at_most(Vector x, Vector y) { return _mm_movemask_ps(_mm_cmple_ps(x, y)); }
#else
using Vector = float32x4_t;
Vector root(Vector x) { return vsqrtq_f32(x); }
Vector larger(Vector x, Vector y) { return vmaxq_f32(x, y); }
Vector add_square(Vector sum, Vector x) { return vfmaq_f32(sum, x, x); }
std::uint32_t at_most(Vector x, Vector y) {
  return vaddvq_u32(vandq_u32(vcleq_f32(x, y), uint32x4_t{1, 2, 4, 8}));
}
#endif
#include "pairs/screen_body.inc"
#undef SCREEN_TARGET
}  // namespace baseline

#if defined(__x86_64__)
namespace avx2 {
#define SCREEN_TARGET __attribute__((target("avx2,fma")))
constexpr int kWidth = 8;
using Vector = __m256;
SCREEN_TARGET Vector root(Vector x) { return _mm256_sqrt_ps(x); }
SCREEN_TARGET Vector larger(Vector x, Vector y) { return _mm256_max_ps(x, y); }
SCREEN_TARGET Vector add_square(Vector sum, Vector x) { return _mm256_fmadd_ps(x, x, sum); }
SCREEN_TARGET std::uint32_t at_most(Vector x, Vector y) {
  return _mm256_movemask_ps(_mm256_cmp_ps(x, y, _CMP_LE_OQ));
}
#include "pairs/screen_body.inc"
#undef SCREEN_TARGET
}  // namespace avx2

namespace avx512 {
#define SCREEN_TARGET __attribute__((target("avx512f")))
constexpr int kWidth = 16;
using Vector = __m512;
// The masked forms avoid a false warning from GCC 12's headers.
SCREEN_TARGET Vector root(Vector x) { return _mm512_maskz_sqrt_ps(0xffff, x); }
SCREEN_TARGET Vector larger(Vector x, Vector y) { return _mm512_maskz_max_ps(0xffff, x, y); }
SCREEN_TARGET Vector add_square(Vector sum, Vector x) { return _mm512_fmadd_ps(x, x, sum); }
SCREEN_TARGET std::uint32_t at_most(Vector x, Vector y) {
  return _mm512_cmp_ps_mask(x, y, _CMP_LE_OQ);
}
#include "pairs/screen_body.inc"
#undef SCREEN_TARGET
}  // namespace avx512
#endif

}  // namespace

Screens best_screens() {
#if defined(__x86_64__)
  const VectorUnit unit = widest_vector_unit();
  if (unit == VectorUnit::kAvx512) return {avx512::points, avx512::boxes};
  if (unit == VectorUnit::kAvx2) return {avx2::points, avx2::boxes};
#endif
  return {baseline::points, baseline::boxes};
}

}  // namespace fastbalance
