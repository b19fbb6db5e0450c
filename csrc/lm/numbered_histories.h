// Gives a mapped LM the face of NgramTrie, by numbering its histories as they are met.
#pragma once

#include <algorithm>
#include <cmath>

#include "lm/scorer.h"
#include "base/row_table.h"

namespace lvwfst {

// As in NgramTrie, 0 is the empty history and a suffix has a lower number.
class NumberedHistories {
 public:
  explicit NumberedHistories(const NgramScorer& lm) : lm_(lm), rows_(lm.cells()) {
    int32_t empty[kMaxOrder];
    std::fill_n(empty, kMaxOrder, kNoCell);
    rows_.find_or_add(empty);
  }

  int32_t history_of(int32_t word) {
    int32_t next[kMaxOrder];
    int matched;
    return lm_.step(rows_[0], word, next, matched), number(next);
  }

  int32_t next_history(int32_t history, int32_t word, float& cost) {
    int32_t next[kMaxOrder];
    int matched;
    cost = lm_.step(rows_[history], word, next, matched);
    cost += lm_.shorten(next);
    return number(next);
  }

  float cost(int32_t history, int32_t word) const { return scored(history, word).first; }

  float listed_cost(int32_t history, int32_t word) const {
    auto [cost, matched] = scored(history, word);
    return matched > lm_.length(rows_[history]) ? cost : INFINITY;
  }

  float backoff(int32_t history) const { return lm_.backoff(rows_[history], lm_.length(rows_[history])); }
  int32_t suffix(int32_t history) const { return suffixes_[history]; }

 private:
  std::pair<float, int> scored(int32_t history, int32_t word) const {
    int32_t next[kMaxOrder];
    int matched;
    float cost = lm_.step(rows_[history], word, next, matched);
    return {cost, matched};
  }

  int32_t number(const int32_t* history) {
    if (int32_t known = rows_.find(history); known >= 0) return known;
    int32_t shorter[kMaxOrder];
    std::copy_n(history, lm_.cells(), shorter), lm_.back_off(shorter);
    int32_t suffix = number(shorter);
    suffixes_.push_back(suffix);
    return rows_.find_or_add(history);
  }

  const NgramScorer& lm_;
  RowTable rows_;
  std::vector<int32_t> suffixes_ = {0};
};

}  // namespace lvwfst
