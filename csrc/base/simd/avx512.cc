// Sixteen lanes. portable.cc says what each primitive does.
#include "base/simd/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma,popcnt"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx512f,avx512dq,fma,popcnt")
// GCC 12 mistakes the intrinsics' own undefined lanes for ours.
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

namespace lvwfst {
namespace {

constexpr int kWidth = 16;
typedef float Floats __attribute__((vector_size(64)));
typedef int32_t Ints __attribute__((vector_size(64)));

inline Floats multiply_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
inline unsigned at_most(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
inline Floats gather(const float* table, const int32_t* at) {
  return _mm512_i32gather_ps(_mm512_loadu_si512(at), table, 4);
}
inline float least_lane(Floats x) { return _mm512_reduce_min_ps(x); }
// In registers: compressing straight to memory is very slow on Zen 4.
inline Ints compress(Ints x, unsigned marks) { return Ints(_mm512_mask_compress_epi32(__m512i(x), marks, __m512i(x))); }

#include "base/simd/vector_math.h"

#include "base/simd/mixture_kernels.h"
#include "base/simd/pdf_kernels.h"
#include "base/simd/search_kernels.h"

const Kernels kKernels = {"avx512",       frame_costs, least_of,     first_at_most,  min_plus,
                          advance_chains, advance_any, count_active, shortlist,      mix,
                          interpolate,    stand_in,    score_pdf,    score_gaussians};

}  // namespace
}  // namespace lvwfst

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const lvwfst::Kernels* lvwfst::avx512_kernels() {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? &kKernels : nullptr;
}
#else
const lvwfst::Kernels* lvwfst::avx512_kernels() { return nullptr; }
#endif
