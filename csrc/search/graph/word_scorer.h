// A word scorer is a deterministic acceptor over a path's words, whose arcs are made on demand. It has:
//
//   int32_t start()                         The context of a path that has no words yet. No context is negative.
//   WordStep cross(context, label)          For a word, a back-off arc, or the opening of a spelled word or of a slot
//   float final_cost(context)               Infinite where no path may end
//   void collect(visit_living)              May forget the contexts that visit_living(keep) does not pass to `keep`
//   static constexpr bool kChangesCosts     False if it only bars paths
//
// word_scorers.h lists the kinds, and composes them.
#pragma once

#include <cstdint>
#include <vector>

#include "base/id_map.h"
#include "lm/exact_backoff.h"

namespace lvwfst {

// The context after a word that the path may not take
constexpr int32_t kBarred = BackoffCheck::kBarred;
// The label that a scorer sees for a hotword that the LM lacks
constexpr int32_t kNewWord = -1;

struct WordStep {
  int32_t context;
  float cost;  // Beyond the arc's weight
};

// The same few words end in frame after frame, so a scorer that is slow to ask remembers its last steps.
struct StepCache {
  static constexpr int kBits = 12;

  struct Entry {
    int32_t context = -1, label = 0;
    WordStep step = {};
  };

  template <class Compute>
  WordStep find(int32_t context, int32_t label, Compute compute) {
    Entry& entry = entries[pair_key(context, label) * 0x9E3779B97F4A7C15u >> (64 - kBits)];
    if (entry.context != context || entry.label != label) entry = {context, label, compute()};
    return entry.step;
  }

  std::vector<Entry> entries = std::vector<Entry>(1 << kBits);
};

}  // namespace lvwfst
