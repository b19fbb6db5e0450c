// The hot loops, built once per instruction set and chosen at run time.
// Only plain structs cross this line: an inline library function built for AVX-512 could be linked into other code.
#pragma once

#include <stddef.h>
#include <stdint.h>

namespace lvwfst {

// Arrays are padded to the widest vector, so that every path reads the same layout.
constexpr int kLanes = 16;
constexpr int kMaxStreams = 4, kMaxHmmStates = 16;
constexpr float kInfinity = __builtin_inff();

struct alignas(64) Lanes {
  float values[kLanes];
};

// The active HMMs of one group, in struct-of-arrays form. State k of lane i is at [k * stride + i].
struct HmmLanes {
  int states, size;
  int first;  // The pool's slot for lane 0
  size_t stride;
  float* cost;
  int32_t *trace, *column;
  float *entry, *exit, *best;  // One value per lane: the token waiting to enter, the one leaving, the best inside
  int32_t *entry_trace, *exit_trace;
  int32_t* matrix;  // Where the HMM's transition costs start; unused for chains
  float* loop;      // Each state's self-loop cost, for chains; null where the frame's costs include it
};

struct HmmArc {
  int32_t from, to;  // An arc to the state after the last leaves the HMM.
  int32_t offset;    // Of its cost in a matrix
};

// The topology of a group that is no chain.
struct HmmArcs {
  const HmmArc *begin, *end;  // Sorted by `to`
  const float* transitions;
  const float* loop_costs;  // By column: what the frame's costs include for the sake of chains
};

// A step of a path. There are three kinds:
//   an arc    label >= 0 is its output label, and value its weight;
//   a mark    label is -(HMM << 3 | Mark), and value the path's cost so far;
//   a merge   time is kMerge, label is the last record of the path that lost, and value by how much.
struct Record {
  int32_t previous;  // Always an earlier record; -1 at the start
  int32_t label;
  int32_t time;  // In frames
  float value;
};
constexpr int32_t kMerge = -1;

// Where a kernel appends the paths that lose by less than `beam` and cost at most `cutoff`.
struct Merges {
  Record* records;
  int32_t size;
  float beam, cutoff;
};

struct ActiveCounts {
  int hmms, states, exits, best_slot;
};

// The Gaussians of one codebook and stream that matter in one frame: a range of a `Shortlists`.
struct Shortlist {
  int32_t begin, end;
  float best;  // Log density of the best one
};

struct Shortlists {
  int32_t* gaussians;
  float* densities;  // Relative to the best, times 2^kWeightShift
  int32_t size;
};

// Mixing waits for the weights to come from the cache, so each takes 16 bits: bits 12 to 27 of the float that it is
// once divided by 2^kWeightShift. That holds 2^-30 to 1, to one part in 4,000.
constexpr int kWeightShift = 96;

struct GroupWeights {
  // [streams][gaussians][stride]. Each kLanes words hold twice as many senones, the first half in their low bits.
  const uint32_t* words;
  int streams, gaussians, stride;
};

// Memory that is needed next. A kernel that is busy multiplying has it fetched meanwhile, and moves `next` on.
struct Upcoming {
  const char *next, *end;
};

// Diagonal Gaussian mixtures that share no Gaussians.
struct PdfMixtures {
  int pdfs, dimensions;
  const int32_t* firsts;   // Pdf p has the Gaussians firsts[p] to firsts[p + 1], and at least one.
  const float* constants;  // By Gaussian: the log of its weight times its peak
  // [Gaussians][dimensions][scale, offset]: a feature x takes (scale * x + offset)^2 off the log density.
  const float* parameters;
};

struct Kernels {
  const char* name;

  // costs = scale * (loops - scores). Returns the least, or minus infinity if any is NaN.
  float (*frame_costs)(const float* scores, const float* loops, float scale, int columns, float* costs);

  float (*least_of)(const float* values, int count);

  // The first place with such a value, or `count`.
  int (*first_at_most)(const float* values, int count, float limit);

  // out[i][j] = the least over k < depth of a[k][i] + b[k][j], for i < rows. All three have rows of `stride` floats.
  void (*min_plus)(const float* a, const float* b, int depth, int rows, int stride, float* out);

  // Moves chain HMMs on by a frame, dropping those whose best cost is above `cutoff`, and takes `shift` off every
  // cost. Returns the best new cost. `merges` may be null.
  float (*advance_chains)(const HmmLanes& hmms, const float* costs, float cutoff, float shift, Merges* merges);

  // The same for HMMs with any arcs, backward ones too.
  float (*advance_any)(const HmmLanes& hmms, const HmmArcs& arcs, const float* costs, float cutoff, float shift,
                       Merges* merges);

  // Adds what lies within `cutoff` to the counts, and the slots whose exit lies within `exit_cutoff` to the list.
  void (*count_active)(const HmmLanes& hmms, float best, float cutoff, float exit_cutoff, int32_t* exits,
                       ActiveCounts& counts);

  // Appends to `out` the Gaussians within `beam` of the best, for each of `count` feature vectors.
  // `parameters` is [gaussians / kLanes][1 + 2 * width][kLanes]; `scratch` holds 8 * gaussians floats.
  void (*shortlist)(const float* parameters, int gaussians, int width, const float* const* features, int count,
                    float beam, float* scratch, Shortlists& out, Shortlist* const* lists, Upcoming& upcoming);

  // Writes one frame's log likelihoods of the senones in a group's first `words` words, and returns the best.
  // `lists` has one entry per stream.
  float (*mix)(const GroupWeights& weights, int words, const Shortlists& chosen, const Shortlist* lists, float* scores);

  // out = before + share * (after - before)
  void (*interpolate)(const float* before, const float* after, float share, int count, float* out);

  // Sets scores[i] to scores[sources[i]] for i from `first` to `end`.
  void (*stand_in)(const int32_t* sources, int first, int end, float* scores);

  // Writes one pdf's log likelihoods for kLanes frames. `features` is [dimensions][kLanes], and `scratch` holds kLanes
  // floats for each of the pdf's Gaussians.
  void (*score_pdf)(const PdfMixtures& model, int pdf, const float* features, float* scratch, float* scores);

  // Likewise the weighted log densities of `count` Gaussians: [count][kLanes].
  void (*score_gaussians)(const PdfMixtures& model, int first, int count, const float* features, float* out);
};

extern const Kernels kPortableKernels;
// Null where the CPU lacks the instructions.
const Kernels* avx2_kernels();
const Kernels* avx512_kernels();

}  // namespace lvwfst
