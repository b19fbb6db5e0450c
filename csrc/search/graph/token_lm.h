// Scores a path's tokens with an n-gram LM over those tokens, or over their letters. The network is the one that
// reads any tokens, so the LM may have any order and size, and is used where it lies.
//
// An LM of letters has one separator between two words, and its own habit at the sentence's edges, while a model may
// write a separator twice, or after the last word. So a separator is charged at once, but joins the history only with
// the next letter.
#pragma once

#include <algorithm>

#include "lm/scorer.h"
#include "search/graph/word_scorer.h"

namespace lvwfst {

// lvwfst/lm/token_units.py describes these. A word that the LM lacks is -1.
struct TokenWords {
  const int32_t *offsets, *words;
  int32_t sentence_start, sentence_end, separator;
  bool separator_first, separator_last;
  float missing_cost;
};

class TokenLm {
 public:
  static constexpr bool kChangesCosts = true;

  TokenLm(const NgramScorer& lm, const TokenWords& table) : lm_(lm), table_(table), contexts_(kHistory + lm.cells()) {}

  int32_t start() {
    Row row;
    row[kPlace] = kAtStart;
    std::fill_n(row + kHistory, kMaxOrder, kNoCell);
    if (table_.sentence_start >= 0) add(table_.sentence_start, row);
    return contexts_.find_or_add(row);
  }

  WordStep cross(int32_t context, int32_t label) {
    if (!is_token_label(label)) return {context, 0};
    return contexts_.step(context, label, [&] { return compute(context, token_of_label(label)); });
  }

  float final_cost(int32_t context) const {
    Row row;
    std::copy_n(contexts_[context], kHistory + lm_.cells(), row);
    float cost = row[kPlace] == kAfterSeparator ? -cost_of(table_.separator, row) : 0;
    if (table_.separator_last && row[kPlace] != kAtStart) cost += add(table_.separator, row);
    return table_.sentence_end < 0 ? cost : cost + cost_of(table_.sentence_end, row);
  }

  template <class VisitLiving>
  void collect(VisitLiving visit_living) {
    contexts_.collect(visit_living);
  }

 private:
  // The cells of a context: where the path stands in its sentence, and then its history
  enum { kPlace, kHistory };
  enum { kAtStart, kInWord, kAfterSeparator };
  using Row = int32_t[kHistory + kMaxOrder];

  float cost_of(int32_t word, const Row row) const {
    int32_t next[kMaxOrder];
    int matched;
    return lm_.step(row + kHistory, word, next, matched);
  }

  // Adds a word to the history, and returns its cost.
  float add(int32_t word, Row row) const {
    if (word < 0) {
      float cost = table_.missing_cost;
      while (lm_.length(row + kHistory)) cost += lm_.back_off(row + kHistory);
      return cost;
    }
    int32_t old[kMaxOrder];
    int matched;
    std::copy_n(row + kHistory, lm_.cells(), old);
    return lm_.step(old, word, row + kHistory, matched);
  }

  float read(int32_t word, Row row) const {
    if (word >= 0 && word == table_.separator) {
      if (row[kPlace] != kInWord) return 0;
      row[kPlace] = kAfterSeparator;
      return cost_of(word, row);
    }
    float cost = 0;
    if (row[kPlace] == kAfterSeparator) add(table_.separator, row);
    if (row[kPlace] == kAtStart && table_.separator_first) cost += add(table_.separator, row);
    row[kPlace] = kInWord;
    cost += add(word, row);
    // Without a sentence end, the last word would pay for a back-off that never comes.
    return table_.sentence_end < 0 ? cost : cost + lm_.shorten(row + kHistory);
  }

  [[gnu::noinline]] WordStep compute(int32_t context, int32_t token) {
    Row row;
    std::copy_n(contexts_[context], kHistory + lm_.cells(), row);
    float cost = 0;
    for (int32_t at = table_.offsets[token]; at < table_.offsets[token + 1]; ++at) cost += read(table_.words[at], row);
    return {contexts_.find_or_add(row), cost};
  }

  const NgramScorer& lm_;
  const TokenWords table_;
  RowContexts contexts_;
};

}  // namespace lvwfst
