// A word scorer is a deterministic acceptor over a path's words, whose arcs are made on demand. It has:
//
//   int32_t start()                         The context of a path that has no words yet. No context is negative.
//   WordStep cross(context, label)          For a word, a back-off arc, or the opening of a spelled word or of a slot.
//                                           Under an LM over tokens, for each token too.
//   float final_cost(context)               Infinite where no path may end
//   void collect(visit_living)              May forget the contexts that visit_living(keep) does not pass to `keep`
//   static constexpr bool kChangesCosts     False if it only bars paths
//
// word_scorers.h lists the kinds, and composes them.
#pragma once

#include <cstdint>
#include <vector>

#include "base/id_map.h"
#include "base/row_table.h"
#include "lm/exact_backoff.h"

namespace lvwfst {

// The context after a word that the path may not take
constexpr int32_t kBarred = BackoffCheck::kBarred;
// The label that a scorer sees for a hotword that the LM lacks
constexpr int32_t kNewWord = -1;
// The labels below that stand for tokens.
constexpr int32_t label_of_token(int32_t token) { return kNewWord - 1 - token; }
constexpr int32_t token_of_label(int32_t label) { return kNewWord - 1 - label; }
constexpr bool is_token_label(int32_t label) { return label < kNewWord; }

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

// The contexts of a scorer that has too many to number beforehand, each a row of integers, and the steps between them.
class RowContexts : public RowTable {
 public:
  using RowTable::RowTable;

  template <class Compute>
  WordStep step(int32_t context, int32_t label, Compute compute) {
    return cache_.find(context, label, compute);
  }

  // Now and then forgets the contexts that no path has, so that memory does not grow with the speech.
  template <class VisitLiving>
  void collect(VisitLiving visit_living) {
    if (size() < next_collection_) return;
    std::vector<char> is_used(end());
    visit_living([&](int32_t context) { is_used[context] = true; });
    // What the living contexts lead to is soon needed again.
    for (auto& cached : cache_.entries)
      if (cached.context >= 0 && !is_used[cached.context]) cached = {};
    for (const auto& cached : cache_.entries)
      if (cached.context >= 0) is_used[cached.step.context] = true;
    keep_only([&](int32_t context) { return is_used[context]; });
    next_collection_ = 2 * size() + kLeastCollection;
  }

 private:
  static constexpr size_t kLeastCollection = 1 << 11;

  StepCache cache_;
  size_t next_collection_ = kLeastCollection;
};

}  // namespace lvwfst
