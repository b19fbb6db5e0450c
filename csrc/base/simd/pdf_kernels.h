// The kernel of mixtures that share no Gaussians; kernels.h says what it does. Included once per instruction set.
// Each lane is a frame, so a mixture of any size fills its vectors, and a frame's score depends on no other frame.

constexpr int kVectors = kLanes / kWidth;

// Several Gaussians at once keep the multipliers busy, and share the loads of the features.
template <int kGaussians>
inline void log_densities(const PdfMixtures& model, int first, const float* features, float* out) {
  const size_t stride = 2 * size_t(model.dimensions);
  const float* parameters = model.parameters + first * stride;
  Floats sums[kGaussians][kVectors] = {};
  for (int dimension = 0; dimension < model.dimensions; ++dimension, parameters += 2, features += kLanes) {
#pragma GCC unroll 4
    for (int gaussian = 0; gaussian < kGaussians; ++gaussian) {
      Floats scale = splat(parameters[gaussian * stride]), offset = splat(parameters[gaussian * stride + 1]);
#pragma GCC unroll 4
      for (int part = 0; part < kVectors; ++part) {
        Floats distance = multiply_add(load(features + part * kWidth), scale, offset);
        sums[gaussian][part] = multiply_add(distance, distance, sums[gaussian][part]);
      }
    }
  }
#pragma GCC unroll 4
  for (int gaussian = 0; gaussian < kGaussians; ++gaussian)
#pragma GCC unroll 4
    for (int part = 0; part < kVectors; ++part)
      store(out + gaussian * kLanes + part * kWidth, splat(model.constants[first + gaussian]) - sums[gaussian][part]);
}

void score_gaussians(const PdfMixtures& model, int first, int count, const float* features, float* out) {
  // Four would not fit the sixteen registers of the narrowest vectors.
  constexpr int kMost = kVectors < 4 ? 4 : 2;
  for (int taken; count; first += taken, count -= taken, out += taken * kLanes) {
    // One alone would wait for its own sums, so none is left over if that can be helped.
    taken = count == kMost + 1 ? kMost - 1 : count < kMost ? count : kMost;
    (taken == 1   ? log_densities<1>
     : taken == 2 ? log_densities<2>
     : taken == 3 ? log_densities<3>
                  : log_densities<4>)(model, first, features, out);
  }
}

void score_pdf(const PdfMixtures& model, int pdf, const float* features, float* scratch, float* scores) {
  const int count = model.firsts[pdf + 1] - model.firsts[pdf];
  score_gaussians(model, model.firsts[pdf], count, features, scratch);
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    Floats best = load(scratch + lane), sum = {};
    for (int at = 1; at < count; ++at) best = greatest(best, load(scratch + at * kLanes + lane));
    for (int at = 0; at < count; ++at) sum += exponential(load(scratch + at * kLanes + lane) - best);
    store(scores + lane, best + logarithm(sum));
  }
}
