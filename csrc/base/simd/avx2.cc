// Eight lanes. portable.cc says what each primitive does.
#include "base/simd/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,popcnt"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma,popcnt")
#endif

namespace lvwfst {
namespace {

constexpr int kWidth = 8;
typedef float Floats __attribute__((vector_size(32)));
typedef int32_t Ints __attribute__((vector_size(32)));

// For each set of marks, the marked lanes' numbers, a byte each.
struct MarkedLanes {
  uint64_t lanes[256] = {};
  constexpr MarkedLanes() {
    for (int marks = 0; marks < 256; ++marks)
      for (int lane = kWidth - 1; lane >= 0; --lane)
        if (marks >> lane & 1) lanes[marks] = lanes[marks] << 8 | lane;
  }
};
constexpr MarkedLanes kMarked;

inline Floats multiply_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
inline unsigned at_most(Floats a, Floats b) { return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ)); }

inline Floats gather(const float* table, const int32_t* at) {
  return _mm256_i32gather_ps(table, _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at)), 4);
}

inline float least_lane(Floats x) {
  __m128 half = _mm_min_ps(_mm256_castps256_ps128(x), _mm256_extractf128_ps(x, 1));
  half = _mm_min_ps(half, _mm_movehl_ps(half, half));
  return _mm_cvtss_f32(_mm_min_ss(half, _mm_movehdup_ps(half)));
}

inline Ints compress(Ints x, unsigned marks) {
  return Ints(_mm256_permutevar8x32_epi32(__m256i(x), _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(kMarked.lanes[marks]))));
}

#include "base/simd/vector_math.h"

#include "base/simd/mixture_kernels.h"
#include "base/simd/pdf_kernels.h"
#include "base/simd/search_kernels.h"

const Kernels kKernels = {"avx2",         frame_costs, least_of,     first_at_most,  min_plus,
                          advance_chains, advance_any, count_active, shortlist,      mix,
                          interpolate,    stand_in,    score_pdf,    score_gaussians};

}  // namespace
}  // namespace lvwfst

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const lvwfst::Kernels* lvwfst::avx2_kernels() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kKernels : nullptr;
}
#else
const lvwfst::Kernels* lvwfst::avx2_kernels() { return nullptr; }
#endif
