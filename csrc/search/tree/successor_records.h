// Factored successor trees in one constant-size record per n-gram and pronunciation
// (Huang, Acero and Hon, 13.1.3.1 and Algorithm 13.1).
#pragma once

#include <algorithm>
#include <vector>

#include "base/buffer.h"

namespace lvwfst {

// Records stand in depth-first order, each branch with its best word first.
struct SuccessorRecord {
  int32_t spelling;
  int32_t depth;  // The generation at which this word leaves the words before it; 0 for the first
  float factor;   // Its cost, less that of the best word in the branch that it leaves
};

struct WeightedSpelling {
  int32_t spelling;
  float cost;
};

class SuccessorEncoder {
 public:
  // Spelling i is symbols[offsets[i] : offsets[i + 1]], and `ranks` gives its place in dictionary order.
  SuccessorEncoder(const int32_t* offsets, const int32_t* symbols, const int32_t* ranks, Buffer<SuccessorRecord>& out)
      : offsets_(offsets), symbols_(symbols), ranks_(ranks), out_(out) {}

  void encode(std::vector<WeightedSpelling>& words) {
    std::sort(words.begin(), words.end(), [&](auto a, auto b) { return ranks_[a.spelling] < ranks_[b.spelling]; });
    if (!words.empty()) encode_branch(words.data(), words.data() + words.size(), 0, 0);
  }

 private:
  using Word = const WeightedSpelling*;

  int32_t length(Word word) const { return offsets_[word->spelling + 1] - offsets_[word->spelling]; }

  int32_t shared(Word a, Word b) const {
    const int32_t *first = symbols_ + offsets_[a->spelling], *second = symbols_ + offsets_[b->spelling];
    return int32_t(std::mismatch(first, first + length(a), second, second + length(b)).first - first);
  }

  void encode_branch(Word first, Word end, int32_t depth, float base) {
    Word best = std::min_element(first, end, [](auto a, auto b) { return a.cost < b.cost; });
    out_.push_back({best->spelling, depth, best->cost - base});
    // The other branches lie on both sides of the best word, and the nearer they are, the later they leave it.
    for (Word low = best, high = best + 1; low != first || high != end;) {
      int32_t below = low != first ? shared(low - 1, best) : -1, above = high != end ? shared(high, best) : -1;
      if (below > above) {
        Word last = low--;
        while (low != first && shared(low - 1, low) > below) --low;
        encode_branch(low, last, below + 1, best->cost);
      } else {
        Word start = high++;
        while (high != end && shared(high, start) > above) ++high;
        encode_branch(start, high, above + 1, best->cost);
      }
    }
  }

  const int32_t *offsets_, *symbols_, *ranks_;
  Buffer<SuccessorRecord>& out_;
};

}  // namespace lvwfst
