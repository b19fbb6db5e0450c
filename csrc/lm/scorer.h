// Exact back-off in an LM that is too large to give each history a number and a link to its suffix.
#pragma once

#include <cstdint>

namespace lvwfst {

constexpr int kMaxOrder = 32;

// A history is an array of order - 1 cells. Cell k stands for its last k + 1 words, or is kNoCell if the model does
// not list those. What a cell holds is the model's own affair.
constexpr int32_t kNoCell = -1;

class NgramScorer {
 public:
  explicit NgramScorer(int order) : order(order) {}
  virtual ~NgramScorer() = default;

  // The word's cost. `matched` gets the length of the n-gram that gave it, and `next` the new history.
  virtual float step(const int32_t* history, int32_t word, int32_t* next, int& matched) const = 0;
  // These two are asked only of a suffix that is listed.
  virtual float backoff(const int32_t* history, int length) const = 0;
  virtual bool may_have_successors(const int32_t* history, int length) const = 0;

  int cells() const { return order - 1; }

  // That of the longest listed suffix.
  int length(const int32_t* history) const {
    int length = cells();
    while (length && history[length - 1] == kNoCell) --length;
    return length;
  }

  // Forgets the longest suffix, and returns the cost of that.
  float back_off(int32_t* history) const {
    int longest = length(history);
    float cost = backoff(history, longest);
    return history[longest - 1] = kNoCell, cost;
  }

  // Backs off now from the suffixes that every word would back off from, so that more histories are equal.
  float shorten(int32_t* history) const {
    float cost = 0;
    for (int longest; (longest = length(history)) && !may_have_successors(history, longest);) cost += back_off(history);
    return cost;
  }

  const int order;
};

}  // namespace lvwfst
