// Transducers as flat arrays; lvwfst/formats/fst/arrays.py is the Python side.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>

#include "base/buffer.h"

namespace lvwfst {

// The same layout as OpenFst's StdArc.
struct Arc {
  int32_t ilabel, olabel;
  float weight;
  int32_t next;
};

struct State {
  const Arc* arcs;
  uint32_t size;
  float final;  // Infinite if the state is not final
  const Arc* begin() const { return arcs; }
  const Arc* end() const { return arcs + size; }
};

// Most states have a few arcs, for which std::stable_sort would allocate.
template <class Before>
void stable_sort_arcs(Arc* begin, Arc* end, Before before) {
  if (end - begin > 48) return std::stable_sort(begin, end, before);
  for (Arc* next = begin; next != end; ++next) {
    if (next == begin || !before(*next, next[-1])) continue;
    const Arc arc = *next;
    Arc* at = next;
    do *at = at[-1];
    while (--at != begin && before(arc, at[-1]));
    *at = arc;
  }
}

// Arrays whose indices have been checked.
struct FstView {
  int32_t start, num_states;
  const uint32_t* offsets;
  const Arc* arcs;
  const float* finals;
  void prefetch(int32_t id) const { __builtin_prefetch(offsets + id); }
  State state(int32_t id) const { return {arcs + offsets[id], offsets[id + 1] - offsets[id], finals[id]}; }
};

constexpr uint64_t kMaxStates = INT32_MAX - 1, kMaxArcs = UINT32_MAX;

// Takes states in order, from the start state, 0.
struct FstBuilder {
  FstBuilder() { offsets.push_back(0); }

  void finish_state(float final) { finish_state(final, arcs.size()); }

  // For a caller that fills in the arcs later. `end` is where the state's will end.
  void finish_state(float final, size_t end) {
    if (end > kMaxArcs || finals.size() >= kMaxStates) throw std::overflow_error("too many states or arcs");
    offsets.push_back(uint32_t(end));
    finals.push_back(final);
  }

  Buffer<uint32_t> offsets;
  Buffer<Arc> arcs;
  Buffer<float> finals;
};

}  // namespace lvwfst
