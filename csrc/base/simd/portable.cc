// Four lanes in the compiler's own vector types, which become SSE2 on x86-64 and NEON on ARM.
#include "base/simd/kernels.h"

namespace lvwfst {
namespace {

constexpr int kWidth = 4;
typedef float Floats __attribute__((vector_size(16)));
typedef int32_t Ints __attribute__((vector_size(16)));

inline Floats multiply_add(Floats a, Floats b, Floats c) { return a * b + c; }

inline Floats gather(const float* table, const int32_t* at) {
  return Floats{table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
}

inline float least_lane(Floats x) {
  float low = x[0] < x[1] ? x[0] : x[1], high = x[2] < x[3] ? x[2] : x[3];
  return low < high ? low : high;
}

// One bit per lane in which a <= b.
inline unsigned at_most(Floats a, Floats b) {
  Ints bits = (a <= b) & Ints{1, 2, 4, 8};
  return bits[0] | bits[1] | bits[2] | bits[3];
}

// Moves the marked lanes to the front.
inline Ints compress(Ints x, unsigned marks) {
  static const uint8_t kSources[16][3] = {{0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
                                          {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2}};
  return Ints{x[kSources[marks][0]], x[kSources[marks][1]], x[kSources[marks][2]], x[3]};
}

#include "base/simd/vector_math.h"

#include "base/simd/mixture_kernels.h"
#include "base/simd/pdf_kernels.h"
#include "base/simd/search_kernels.h"

}  // namespace

const Kernels kPortableKernels = {"portable",     frame_costs, least_of,     first_at_most,  min_plus,
                                  advance_chains, advance_any, count_active, shortlist,      mix,
                                  interpolate,    stand_in,    score_pdf,    score_gaussians};

}  // namespace lvwfst
