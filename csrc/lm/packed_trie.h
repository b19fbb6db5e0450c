// Look-ups in the n-gram store; lvwfst/formats/ngram/store.py describes it. A history's cells are nodes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "base/bit_field.h"
#include "lm/scorer.h"

namespace lvwfst {

struct PackedWeights {
  BitField codes;
  const float* codebook;  // Null if a code is the float's own bits

  float operator[](uint64_t at) const {
    uint32_t code = uint32_t(codes[at]);
    float weight;
    return codebook ? codebook[code] : (std::memcpy(&weight, &code, sizeof weight), weight);
  }
};

struct PackedLevel {
  int64_t count;
  BitField words, children;
  PackedWeights costs, backoffs;
};

class PackedTrie final : public NgramScorer {
 public:
  explicit PackedTrie(std::vector<PackedLevel> levels) : NgramScorer(int(levels.size())), levels(std::move(levels)) {}

  // The extensions of an n-gram of this length. A store is not read whole before use, so they are kept in bounds.
  std::pair<int64_t, int64_t> children(int length, int32_t node) const {
    const BitField& firsts = levels[length - 1].children;
    return {firsts[node], std::min<int64_t>(firsts[node + 1], levels[length].count)};
  }

  // The extension of an n-gram by `word`, or kNoCell.
  int32_t find(int length, int32_t node, int32_t word) const {
    if (node == kNoCell) return kNoCell;
    auto [low, end] = children(length, node);
    if (low >= end) return kNoCell;
    const BitField words = levels[length].words;
    for (int64_t size = end - low; size > 1; size -= size / 2) {
      // Either may be looked at next.
      words.prefetch(low + size / 4), words.prefetch(low + size / 2 + size / 4);
      low += words[low + size / 2] <= uint64_t(word) ? size / 2 : 0;
    }
    return words[low] == uint64_t(word) ? int32_t(low) : kNoCell;
  }

  // A word's cost after the last `length` words of a history. This is quicker than `step`.
  float cost(const int32_t* history, int length, int32_t word) const {
    float paid = 0;
    for (; length; --length) {
      if (int32_t found = find(length, history[length - 1], word); found != kNoCell) {
        // While a store is being built, a prefix that its file lacked has no cost yet.
        if (float listed = levels[length].costs[found]; !std::isnan(listed)) return paid + listed;
      }
      if (history[length - 1] != kNoCell) paid += backoff(history, length);
    }
    return paid + levels[0].costs[word];
  }

  float step(const int32_t* history, int32_t word, int32_t* next, int& matched) const override {
    int32_t found[kMaxOrder];
    found[0] = word;
    // Most words back off all the way, and then become the whole history.
    levels[0].costs.codes.prefetch(word);
    if (order > 1) levels[0].children.prefetch(word);
    for (int length = 1; length < order; ++length) found[length] = find(length, history[length - 1], word);
    float paid = 0;
    for (matched = order; found[matched - 1] == kNoCell; --matched)
      if (history[matched - 2] != kNoCell) paid += backoff(history, matched - 1);
    std::copy_n(found, cells(), next);
    return paid + levels[matched - 1].costs[found[matched - 1]];
  }

  float backoff(const int32_t* history, int length) const override {
    return levels[length - 1].backoffs[history[length - 1]];
  }

  bool may_have_successors(const int32_t* history, int length) const override {
    auto [first, end] = children(length, history[length - 1]);
    return first < end;
  }

  const std::vector<PackedLevel> levels;
};

}  // namespace lvwfst
