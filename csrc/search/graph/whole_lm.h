// Scores words with a whole LM while tokens walk a graph that was compiled from a pruned one.
//
// Such a graph labels its back-off arcs too, so a path's output labels trace its very path through the pruned G. At
// each word the path gets back what that path of G has cost since the last word, and pays the whole LM's cost. Every
// path is thus exact at each word, even one that has backed off past a listed n-gram, and the pruned LM serves only
// as the look-ahead inside words.
#pragma once

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "formats/fst/fst.h"
#include "lm/scorer.h"
#include "search/graph/word_scorer.h"

namespace lvwfst {

struct WholeLmLabels {
  int32_t last_word;  // Label 1 + w is the LM's word w.
  int32_t unknown;    // Opens a spelled word, whose pieces follow it; 0 if there is none.
  int32_t backoff;
  int32_t sentence_start, sentence_end;  // 0 if the LM lacks them
};

class WholeLm {
 public:
  static constexpr bool kChangesCosts = true;

  // The arcs of each state of `pruned` are sorted by output label, and its state 0 is the empty history.
  WholeLm(const NgramScorer& lm, const FstView& pruned, const WholeLmLabels& labels)
      : lm_(lm), pruned_(pruned), labels_(labels), contexts_(kHistory + lm.cells()) {}

  int32_t start() {
    int32_t row[kMostCells], empty[kMaxOrder];
    std::fill_n(empty, kMaxOrder, kNoCell), std::copy_n(empty, lm_.cells(), row + kHistory);
    row[kFirstState] = row[kState] = pruned_.start, set_loan(row, 0);
    int matched;
    if (labels_.sentence_start) lm_.step(empty, labels_.sentence_start - 1, row + kHistory, matched);
    return contexts_.find_or_add(row);
  }

  WordStep cross(int32_t context, int32_t label) {
    return contexts_.step(context, label, [&] { return compute(context, label); });
  }

  float final_cost(int32_t context) const {
    const int32_t* row = contexts_[context];
    int32_t next[kMaxOrder];
    int matched;
    float cost = labels_.sentence_end ? lm_.step(row + kHistory, labels_.sentence_end - 1, next, matched) : 0;
    return cost - loan(row) - pruned_.finals[row[kState]];
  }

  template <class VisitLiving>
  void collect(VisitLiving visit_living) {
    contexts_.collect(visit_living);
  }

 private:
  // The cells of a context: the state of G that its words lead to without needless back-off, the state that the token
  // has backed off to from there, the cost of that, and then its history in the whole LM.
  enum { kFirstState, kState, kLoan, kHistory, kMostCells = kHistory + kMaxOrder };

  const Arc* find_arc(int32_t id, int32_t label) const {
    State state = pruned_.state(id);
    if (!state.size) return nullptr;
    const Arc* arc = state.end() - 1;
    if (label != labels_.backoff) {
      // Labels are distinct, which leaves few places to look in a state that has nearly every word.
      int64_t high = std::min<int64_t>(label, state.size) - 1;
      int64_t low = std::clamp<int64_t>(int64_t(state.size) - 2 - (labels_.last_word - label), 0, high);
      arc = state.begin() + low;
      for (int64_t size = high + 1 - low; size > 1; size -= size / 2)
        arc += arc[size / 2].olabel <= label ? size / 2 : 0;
    }
    return arc->olabel == label ? arc : nullptr;
  }

  const Arc& arc_of(int32_t state, int32_t label) const {
    const Arc* arc = find_arc(state, label);
    if (!arc) throw std::invalid_argument("its arcs do not fit its pruned LM");
    return *arc;
  }

  // What G charges for backing off from one state to another. No model has a longer way than kMaxOrder.
  float backed_off(int32_t from, int32_t to) const {
    float cost = 0;
    for (int steps = 0; from != to && steps <= kMaxOrder; ++steps) {
      const Arc* arc = find_arc(from, labels_.backoff);
      if (!arc) break;
      cost += arc->weight, from = arc->next;
    }
    return cost;
  }

  // Where a word leads from a context's first state without needless back-off. `taken` is its arc from `state`.
  int32_t first_state_after(int32_t first, int32_t state, const Arc& taken) const {
    for (int steps = 0; first != state && steps <= kMaxOrder; ++steps) {
      if (const Arc* arc = find_arc(first, taken.olabel)) return arc->next;
      const Arc* backoff = find_arc(first, labels_.backoff);
      if (!backoff) break;
      first = backoff->next;
    }
    return taken.next;
  }

  // A token holds the back-off weights from its first state to its state as a loan, which its next word repays.
  [[gnu::noinline]] WordStep compute(int32_t context, int32_t label) {
    const int32_t* old = contexts_[context];
    int32_t row[kMostCells];
    std::copy_n(old, kHistory + lm_.cells(), row);
    float correction = 0;
    if (label == labels_.backoff) {
      const Arc& arc = arc_of(old[kState], label);
      row[kState] = arc.next, set_loan(row, loan(old) + arc.weight);
    } else if (label == labels_.unknown || label == kNewWord) {
      // Such a word is reached by backing off all the way.
      while (lm_.length(row + kHistory)) correction += lm_.back_off(row + kHistory);
      row[kFirstState] = row[kState] = 0, set_loan(row, 0), correction -= loan(old);
    } else if (label <= labels_.last_word) {
      correction = add_word(old, label, row);
    }
    return {contexts_.find_or_add(row), correction};
  }

  float add_word(const int32_t* old, int32_t label, int32_t* row) const {
    // Most words are read from the empty history, and their arc arrives while the whole LM is searched.
    if (old[kState] == 0) __builtin_prefetch(pruned_.arcs + std::min<uint32_t>(label, pruned_.offsets[1]));
    int matched;
    float cost = lm_.step(old + kHistory, label - 1, row + kHistory, matched);
    // Without a sentence end, the last word would pay for a back-off that never comes.
    if (labels_.sentence_end) cost += lm_.shorten(row + kHistory);
    const Arc& arc = arc_of(old[kState], label);
    row[kFirstState] = row[kState] = arc.next;
    // A path that has bypassed an n-gram borrows as if it had backed off after that n-gram, and so merges with the one
    // that has. No history of the pruned LM is longer than the whole one's.
    if (lm_.length(row + kHistory) > 1) row[kFirstState] = first_state_after(old[kFirstState], old[kState], arc);
    set_loan(row, backed_off(row[kFirstState], row[kState]));
    return cost - arc.weight - loan(old) + loan(row);
  }

  // G's weights lie on a grid, so equal sums have equal bits.
  static void set_loan(int32_t* row, float cost) { std::memcpy(row + kLoan, &cost, sizeof cost); }
  static float loan(const int32_t* row) {
    float cost;
    return std::memcpy(&cost, row + kLoan, sizeof cost), cost;
  }

  const NgramScorer& lm_;
  const FstView pruned_;
  const WholeLmLabels labels_;
  RowContexts contexts_;
};

}  // namespace lvwfst
