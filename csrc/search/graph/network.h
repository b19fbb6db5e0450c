// A stored network, and what its labels mean.
#pragma once

#include <cstdint>
#include <stdexcept>

#include "formats/fst/fst.h"

namespace lvwfst {

// A graph is mapped and not read whole, so each index is checked as it is used.
[[noreturn, gnu::cold, gnu::noinline]] inline void report_damage(const char* what) {
  throw std::invalid_argument(what);
}

// Each kind is sorted by weight.
struct StateArcs {
  const Arc *epsilons, *epsilons_end, *emitting, *emitting_end;
};

// `Network` in lvwfst/graph/parts.py
struct NetworkView {
  uint32_t num_states, num_arcs;
  const uint32_t* index;
  const Arc* arcs;
  const float* finals;

  [[gnu::always_inline]] StateArcs arcs_of(size_t state) const {
    const uint32_t* at = index + 2 * state;
    if (at[0] > at[1] || at[1] > at[2] || at[2] > num_arcs) report_damage("a state's arcs lie outside the arc table");
    return {arcs + at[0], arcs + at[1], arcs + at[1], arcs + at[2]};
  }
};

// Whether an input label begins a word, ends one, or is a pause between two
enum Mark { kBegins = 1, kEnds = 2, kPause = 4, kMarkBits = 3 };

// These two are described in lvwfst/search/graph/labels.py.
struct InputLabels {
  uint32_t count;
  const int32_t* units;
  const uint8_t* marks;
  const uint64_t* next_units;
};

struct OutputLabels {
  uint32_t count;
  int32_t last_word;
  uint32_t first_backoff, num_backoffs;

  bool is_backoff(int32_t label) const { return uint32_t(label) - first_backoff < num_backoffs; }
};

}  // namespace lvwfst
