// The Gaussian mixture kernels; kernels.h says what each does. Included once per instruction set.

typedef uint32_t Words __attribute__((vector_size(sizeof(Floats))));
constexpr int kFrameTile = 8, kCacheLine = 64;

// Each dimension adds -(x * scale + shift)^2. That is two multiply-adds, like the expanded square, but it does not
// cancel large terms when a variance is tiny.
template <int kFrames>
void codebook_densities(const float* parameters, int gaussians, int width, const float* const* features, float* out,
                        Upcoming& upcoming) {
  const char *line = upcoming.next, *end = upcoming.end;
  for (int first = 0; first < gaussians; first += kWidth) {
    const float* at = parameters + (first / kLanes) * (1 + 2 * width) * kLanes + first % kLanes;
    Floats sums[kFrames];
    for (Floats& sum : sums) sum = load(at);
    for (int dimension = 0; dimension < width; ++dimension) {
      if (line < end) __builtin_prefetch(line, 0, 2), line += kCacheLine;
      Floats scale = load(at + (1 + 2 * dimension) * kLanes), shift = load(at + (2 + 2 * dimension) * kLanes);
      for (int frame = 0; frame < kFrames; ++frame) {
        Floats distance = multiply_add(splat(features[frame][dimension]), scale, shift);
        sums[frame] = multiply_add(-distance, distance, sums[frame]);
      }
    }
    for (int frame = 0; frame < kFrames; ++frame) store(out + frame * gaussians + first, sums[frame]);
  }
  upcoming.next = line;
}

void shortlist(const float* parameters, int gaussians, int width, const float* const* features, int count, float beam,
               float* scratch, Shortlists& lists_out, Shortlist* const* lists, Upcoming& upcoming) {
  Shortlists out = lists_out;
  // Until the end, a Gaussian's number rides in the last bits of its log density, so that one store takes both.
  const int32_t number_bits = (1 << (32 - __builtin_clz(gaussians - 1))) - 1;
  for (int first = 0; first < count; first += kFrameTile) {
    const float* tile[kFrameTile];
    for (int i = 0; i < kFrameTile; ++i) tile[i] = features[first + i < count ? first + i : first];
    const int frames = count - first < kFrameTile ? count - first : kFrameTile;
    auto densities = frames > kFrameTile / 2 ? codebook_densities<kFrameTile> : codebook_densities<kFrameTile / 2>;
    densities(parameters, gaussians, width, tile, scratch, upcoming);
    float bests[kFrameTile];
    for (int i = 0; i < frames; ++i) {
      Floats best = load(scratch + i * gaussians);
      for (int at = kWidth; at < gaussians; at += kWidth) best = greatest(best, load(scratch + i * gaussians + at));
      bests[i] = -least_lane(-best);
    }
    for (int i = 0; i < frames; ++i) {
      int32_t begin = out.size;
      Ints numbers = lane_numbers();
      for (int at = 0; at < gaussians; at += kWidth, numbers += kWidth) {
        Floats relative = load(scratch + i * gaussians + at) - bests[i];
        unsigned near = at_most(splat(-beam), relative);
        store(out.gaussians + out.size, compress((Ints(relative) & ~number_bits) | numbers, near));
        out.size += __builtin_popcount(near);
      }
      *lists[first + i] = {begin, out.size, bests[i]};
    }
  }
  store(out.gaussians + out.size, Ints{});
  for (int at = lists_out.size; at < out.size; at += kWidth) {
    Ints both = load<Ints>(out.gaussians + at);
    store(out.gaussians + at, both & number_bits);
    store(out.densities + at, Ints(exponential(Floats(both & ~number_bits))) + (kWeightShift << 23));
  }
  lists_out.size = out.size;
}

// Scores the senones of kVectors vectors of words. The streams are multiplied, so that one logarithm serves them all.
template <int kVectors>
Floats mix_tile(const GroupWeights& weights, int first, const Shortlists& chosen, const Shortlist* lists,
                float* scores) {
  Floats products[2 * kVectors];
  for (Floats& product : products) product = splat(1);
  float offset = 0;
  for (int stream = 0; stream < weights.streams; ++stream) {
    const Shortlist list = lists[stream];
    const uint32_t* rows = weights.words + size_t(stream) * weights.gaussians * weights.stride + first;
    Floats sums[2 * kVectors] = {};
    for (int at = list.begin; at < list.end; ++at) {
      const uint32_t* row = rows + size_t(chosen.gaussians[at]) * weights.stride;
      Floats density = splat(chosen.densities[at]);
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) {
        Words both = load<Words>(row + v * kWidth);
        sums[2 * v] = multiply_add(Floats((both & 0xFFFF) << 12), density, sums[2 * v]);
        // The low weight stays in the last bits of the high one, which was rounded with them in place.
        sums[2 * v + 1] = multiply_add(Floats(both >> 4), density, sums[2 * v + 1]);
      }
    }
#pragma GCC unroll 16
    for (int v = 0; v < 2 * kVectors; ++v) products[v] *= sums[v];
    offset += list.best;
  }
  Floats best = splat(-kInfinity);
  for (int v = 0; v < kVectors; ++v) {
    int word = first + v * kWidth;
    Floats low = logarithm(products[2 * v]) + offset, high = logarithm(products[2 * v + 1]) + offset;
    float* out = scores + word + word / kLanes * kLanes;
    store(out, low), store(out + kLanes, high);
    best = greatest(best, greatest(low, high));
  }
  return best;
}

float mix(const GroupWeights& weights, int words, const Shortlists& chosen, const Shortlist* lists, float* scores) {
  static constexpr decltype(&mix_tile<1>) kTiles[] = {mix_tile<1>, mix_tile<2>, mix_tile<3>, mix_tile<4>,
                                                      mix_tile<5>, mix_tile<6>, mix_tile<7>, mix_tile<8>};
  // The sums must fit the registers, of which only AVX-512 has more than sixteen.
  constexpr int kMost = kWidth == 16 ? 8 : 6;
  Floats best = splat(-kInfinity);
  for (int first = 0, vectors; first < words; first += vectors * kWidth) {
    int left = (words - first) / kWidth;
    vectors = left <= kMost ? left : left < 2 * kMost ? left / 2 : kMost;
    best = greatest(best, kTiles[vectors - 1](weights, first, chosen, lists, scores));
  }
  return -least_lane(-best);
}

void interpolate(const float* before, const float* after, float share, int count, float* out) {
  int at = 0;
  for (; at + kWidth <= count; at += kWidth)
    store(out + at, multiply_add(load(after + at) - load(before + at), splat(share), load(before + at)));
  for (; at < count; ++at) out[at] = before[at] + share * (after[at] - before[at]);
}

void stand_in(const int32_t* sources, int first, int end, float* scores) {
  // Senones are mostly sorted by state, so long runs have one source.
  for (int at = first; at < end; at += kWidth) {
    int size = end - at < kWidth ? end - at : kWidth;
    if (size == kWidth && !at_most(splat(1), __builtin_convertvector(load<Ints>(sources + at) ^ sources[at], Floats)))
      store(scores + at, splat(scores[sources[at]]));
    else
      for (int lane = 0; lane < size; ++lane) scores[at + lane] = scores[sources[at + lane]];
  }
}
