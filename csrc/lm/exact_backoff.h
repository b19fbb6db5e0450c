// Makes the back-off arcs of a graph failure arcs: a path may take one only for a word that its history does not list.
//
// An epsilon arc cannot say that, so a path could bypass a listed n-gram, or reach a shorter history than it should.
// Here each back-off arc has the history that it leaves as its output label. A path's context remembers the histories
// that it has left since its last word, and the path is barred at a word that one of them lists. Each sentence then has
// one way through the LM, and no cost needs correcting. A path that has not backed off has the context 0.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "base/id_map.h"

namespace lvwfst {

// Part of an `NgramModel`, which lvwfst/lm/model.py describes. It is mapped and unchecked, so each index is checked
// here.
struct ListedWords {
  const int64_t* starts;
  const int32_t *words, *children, *suffixes;
  int32_t order;
  uint32_t num_nodes, num_histories;
};

class BackoffCheck {
 public:
  // The arc that leaves history h has the label kFirstLabel + h.
  static constexpr int32_t kFirstLabel = 1 << 30;
  static constexpr int32_t kBarred = -1;

  explicit BackoffCheck(const ListedWords& lm) : lm_(lm), num_words_(int32_t(lm.starts[2] - 1)) {
    while (lm.order > 1 << length_bits_) ++length_bits_;
  }

  // The context after an output label, or kBarred. Label 1 + w is word w, and no history lists any other.
  int32_t cross(int32_t context, int32_t label) {
    if (label >= kFirstLabel) return after_leaving(context, label - kFirstLabel);
    if (!context || label < 1 || label > num_words_) return 0;
    // The same few words end in frame after frame.
    Cached& cached = cache_[pair_key(context, label) * 0x9E3779B97F4A7C15u >> (64 - kCacheBits)];
    if (cached.context != context || cached.label != label) cached = {context, label, was_listed(context, label - 1)};
    return cached.is_barred ? kBarred : 0;
  }

  // Each state's final weight is exact, so no path need back off to end.
  static bool may_end(int32_t context) { return context == 0; }

 private:
  static constexpr int kCacheBits = 12;

  struct Cached {
    int32_t context, label;
    bool is_barred;
  };

  static void require(bool holds) {
    if (!holds) throw std::invalid_argument("its back-off arcs do not fit its LM");
  }

  // A context is the first history that was left, and in its low bits the length of the last.
  int32_t after_leaving(int32_t context, uint32_t history) const {
    require(0 < history && history < lm_.num_histories);
    uint32_t length = 1;
    while (int32_t(length) + 1 < lm_.order && history >= lm_.starts[length + 1]) ++length;
    const uint32_t first = context ? uint32_t(context) >> length_bits_ : history;
    require(first <= uint32_t(INT32_MAX) >> length_bits_);
    return int32_t(first << length_bits_ | length);
  }

  [[gnu::noinline]] bool was_listed(int32_t context, int32_t word) const {
    const int64_t first_of_last_length = lm_.starts[context & ((1 << length_bits_) - 1)];
    uint32_t history = context >> length_bits_;
    while (history >= first_of_last_length) {
      if (lists(history, word)) return true;
      const uint32_t shorter = lm_.suffixes[history];
      require(shorter < history);
      history = shorter;
    }
    return false;
  }

  bool lists(uint32_t history, int32_t word) const {
    uint32_t low = lm_.children[history];
    const uint32_t end = lm_.children[history + 1];
    require(low <= end && end <= lm_.num_nodes);
    if (low == end) return false;
    for (uint32_t size = end - low; size > 1; size -= size / 2) low += lm_.words[low + size / 2] <= word ? size / 2 : 0;
    return lm_.words[low] == word;
  }

  const ListedWords lm_;
  const int32_t num_words_;
  int length_bits_ = 1;
  std::vector<Cached> cache_ = std::vector<Cached>(1 << kCacheBits);
};

}  // namespace lvwfst
