// Look-ups in KenLM's probing file; lvwfst/formats/ngram/kenlm_probing.py describes it. A history's cells are its
// words, newest first. The file lists every suffix of an n-gram, so a look-up can stop at the first that is missing.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "lm/scorer.h"

namespace lvwfst {

struct Buckets {
  const uint8_t* data;
  uint64_t count, stride;
};

class ProbingTables final : public NgramScorer {
 public:
  // The first table is the unigrams', which is by word and has no keys.
  explicit ProbingTables(std::vector<Buckets> tables) : NgramScorer(int(tables.size())), tables_(std::move(tables)) {}

  float step(const int32_t* history, int32_t word, int32_t* next, int& matched) const override {
    const uint8_t* weights = unigram(word);
    int known = length(history);
    // Each table is far larger than the caches, so their misses had better overlap.
    uint64_t keys[kMaxOrder];
    keys[0] = uint64_t(word), __builtin_prefetch(weights);
    for (int at = 1; at <= known; ++at) {
      keys[at] = with_older_word(keys[at - 1], history[at - 1]);
      __builtin_prefetch(tables_[at].data + keys[at] % tables_[at].count * tables_[at].stride);
    }
    for (matched = 1; matched <= known; ++matched) {
      const uint8_t* longer = find(matched + 1, keys[matched]);
      if (!longer) break;
      weights = longer;
    }
    float cost = std::fabs(read<float>(weights)) * kLn10;
    for (int suffix = matched; suffix <= known; ++suffix) cost += backoff(history, suffix);
    for (int at = 0; at < cells(); ++at) next[at] = at >= matched ? kNoCell : at ? history[at - 1] : word;
    return cost;
  }

  float backoff(const int32_t* history, int length) const override { return -kLn10 * log_backoff(history, length); }

  // KenLM writes minus zero for the back-off of an n-gram that has no use as a history.
  bool may_have_successors(const int32_t* history, int length) const override {
    float weight = log_backoff(history, length);
    return weight != 0 || !std::signbit(weight);
  }

 private:
  static constexpr float kLn10 = 2.302585093f;

  template <class Value>
  static Value read(const uint8_t* at) {
    Value value;
    return std::memcpy(&value, at, sizeof value), value;
  }

  // KenLM's hash of an n-gram starts as its last word.
  static uint64_t with_older_word(uint64_t key, int32_t word) {
    return key * 8978948897894561157u ^ uint64_t(word + 1) * 17894857484156487943u;
  }

  const uint8_t* unigram(int32_t word) const { return tables_[0].data + uint64_t(word) * tables_[0].stride; }

  // An n-gram's probability and back-off, or null.
  const uint8_t* find(int length, uint64_t key) const {
    const Buckets& table = tables_[length - 1];
    // A damaged table may have no empty bucket.
    for (uint64_t at = key % table.count, left = table.count; left--; at = at + 1 < table.count ? at + 1 : 0) {
      const uint8_t* bucket = table.data + at * table.stride;
      uint64_t held = read<uint64_t>(bucket);
      if (!held) break;
      if (held == key) return bucket + sizeof key;
    }
    return nullptr;
  }

  float log_backoff(const int32_t* history, int length) const {
    uint64_t key = uint64_t(history[0]);
    for (int at = 1; at < length; ++at) key = with_older_word(key, history[at]);
    const uint8_t* weights = length == 1 ? unigram(history[0]) : find(length, key);
    return weights ? read<float>(weights + sizeof(float)) : -0.f;
  }

  const std::vector<Buckets> tables_;
};

}  // namespace lvwfst
