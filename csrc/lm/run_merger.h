// Merges sorted runs of n-grams into the levels of a trie; lvwfst/lm/sorting.py describes a run's rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "lm/scorer.h"

namespace lvwfst {

// A row of a `Level` of lvwfst/formats/ngram/trie_levels.py
struct LevelNode {
  int32_t word;
  float cost, backoff;
  int32_t children;
};

// Merges the sorted runs of all orders at once. The n-grams then come in depth-first order, which is each level's own.
class RunMerger {
 public:
  std::vector<LevelNode> nodes[kMaxOrder];  // The new ones of each level, which the caller takes away
  int64_t counts[kMaxOrder + 1] = {};       // Of each level so far
  int64_t repeats = 0, missing_prefixes = 0;

  // Gives a run its next rows, which must live until `merge` names it. Of equal n-grams, the one in the run with the
  // lower number is kept. A run that only `fills_gaps` is expected to repeat others.
  void feed(int32_t number, const int32_t* rows, size_t count, int width, bool fills_gaps) {
    heap_.push_back({rows, rows + count * width, width - kWeightsInRow, number, fills_gaps});
    std::push_heap(heap_.begin(), heap_.end(), [](const Run& a, const Run& b) { return is_before(b, a); });
  }

  // Goes on until a run is out of rows, and returns its number, or -1 if no run had any.
  int32_t merge() {
    for (; !heap_.empty(); sink_top()) {
      Run& run = heap_[0];
      add_ngram(run);
      run.row += run.order + kWeightsInRow;
      if (run.row == run.end) return drop_top();
    }
    return -1;
  }

 private:
  static constexpr int kWeightsInRow = 2;

  struct Run {
    const int32_t *row, *end;
    int32_t order, number;
    bool fills_gaps;
  };

  static bool is_before(const Run& a, const Run& b) {
    for (int at = 0, shared = std::min(a.order, b.order); at < shared; ++at)
      if (a.row[at] != b.row[at]) return a.row[at] < b.row[at];
    return a.order != b.order ? a.order < b.order : a.number < b.number;
  }

  void sink_top() {
    for (size_t at = 0, child; (child = 2 * at + 1) < heap_.size(); at = child) {
      child += child + 1 < heap_.size() && is_before(heap_[child + 1], heap_[child]);
      if (!is_before(heap_[child], heap_[at])) break;
      std::swap(heap_[at], heap_[child]);
    }
  }

  int32_t drop_top() {
    int32_t number = heap_[0].number;
    heap_[0] = heap_.back();
    heap_.pop_back();
    sink_top();
    return number;
  }

  // A missing prefix gets a node whose cost is NaN.
  void add_ngram(const Run& run) {
    const int32_t* row = run.row;
    const int order = run.order;
    int shared = 0;
    while (shared < std::min(order, depth_) && row[shared] == path_[shared]) ++shared;
    repeats += shared == order && !run.fills_gaps;
    for (int depth = shared; depth < order; ++depth) {
      float weights[kWeightsInRow] = {NAN, 0};
      if (depth + 1 == order) std::memcpy(weights, row + order, sizeof weights);
      missing_prefixes += depth + 1 < order;
      path_[depth] = row[depth];
      nodes[depth].push_back({row[depth], weights[0], weights[1], int32_t(counts[depth + 1])});
      ++counts[depth];
    }
    depth_ = order;
  }

  std::vector<Run> heap_;    // The runs that have rows left, with the least row on top
  int32_t path_[kMaxOrder];  // The last n-gram
  int depth_ = 0;
};

}  // namespace lvwfst
