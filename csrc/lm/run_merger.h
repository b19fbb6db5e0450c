// The two halves of sorting n-grams on disk. A row is an n-gram's words, then its cost and back-off, all of four bytes.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <ios>
#include <vector>

#include "lm/scorer.h"

namespace lvwfst {

constexpr int kWeightsInRow = 2;

// Gives `places` the order of the rows by their words. Equal rows keep theirs.
inline void sort_rows(const int32_t* rows, size_t count, int order, int word_bits, uint32_t* places) {
  // Comparing rows where they lie would miss the cache each time, so their first words travel with their numbers.
  struct Key {
    uint64_t words;
    uint32_t next_word, place;
  };
  size_t width = order + kWeightsInRow;
  int packed = std::min(order, 64 / word_bits);
  std::vector<Key> keys(count);
  for (size_t place = 0; place < count; ++place) {
    const int32_t* row = rows + place * width;
    keys[place] = {0, packed < order ? uint32_t(row[packed]) : 0, uint32_t(place)};
    for (int at = 0; at < packed; ++at) keys[place].words = keys[place].words << word_bits | uint32_t(row[at]);
  }
  auto is_before = [&](const Key& a, const Key& b) {
    if (a.words != b.words) return a.words < b.words;
    if (a.next_word != b.next_word) return a.next_word < b.next_word;
    for (int at = packed + 1; at < order; ++at)
      if (int32_t one = rows[a.place * width + at], other = rows[b.place * width + at]; one != other)
        return one < other;
    return a.place < b.place;
  };
  if (!std::is_sorted(keys.begin(), keys.end(), is_before)) std::sort(keys.begin(), keys.end(), is_before);
  for (size_t at = 0; at < count; ++at) places[at] = keys[at].place;
}

// The next nodes of one level of the trie, as in lvwfst/formats/ngram/trie_levels.py.
struct LevelBlock {
  std::vector<int32_t> words, children;
  std::vector<float> costs, backoffs;
};

// Merges the sorted runs of all orders at once. The n-grams then come in depth-first order, which is each level's own.
class RunMerger {
 public:
  RunMerger(int file, int order) : blocks(order), counts(order + 1), file_(file) {}

  // Of equal n-grams, the one in the earlier run is kept.
  void add_run(int64_t offset, int64_t count, int order, int64_t buffer_rows) {
    Run& run = runs_.emplace_back(Run{offset, count, order, buffer_rows});
    if (!refill(run)) return;
    heap_.push_back(int32_t(runs_.size() - 1));
    std::push_heap(heap_.begin(), heap_.end(), [&](int32_t a, int32_t b) { return is_before(b, a); });
  }

  // Fills `blocks` from up to `most` rows. Returns how many there were.
  int64_t merge(int64_t most) {
    blocks.assign(blocks.size(), {});
    int64_t rows = 0;
    for (; rows < most && !heap_.empty(); ++rows) {
      Run& run = runs_[heap_[0]];
      add_ngram(run.row, run.order);
      run.row += run.order + kWeightsInRow;
      if (run.row == run.buffer.data() + run.buffer.size() && !refill(run)) heap_[0] = heap_.back(), heap_.pop_back();
      sink_top();
    }
    return rows;
  }

  std::vector<LevelBlock> blocks;
  std::vector<int64_t> counts;  // Of each level so far
  int64_t repeats = 0, missing_prefixes = 0;

 private:
  struct Run {
    int64_t offset, unread;
    int order;
    int64_t buffer_rows;
    std::vector<int32_t> buffer = {};
    const int32_t* row = nullptr;
  };

  bool refill(Run& run) {
    int64_t rows = std::min(run.unread, run.buffer_rows);
    run.buffer.resize(rows * (run.order + kWeightsInRow));
    int64_t bytes = int64_t(run.buffer.size() * sizeof(int32_t));
    if (rows && pread(file_, run.buffer.data(), bytes, run.offset) != bytes)
      throw std::ios_base::failure("a temporary file was cut off");
    run.row = run.buffer.data(), run.offset += bytes, run.unread -= rows;
    return rows > 0;
  }

  bool is_before(int32_t first, int32_t second) const {
    const Run &a = runs_[first], &b = runs_[second];
    for (int at = 0, shared = std::min(a.order, b.order); at < shared; ++at)
      if (a.row[at] != b.row[at]) return a.row[at] < b.row[at];
    return a.order != b.order ? a.order < b.order : first < second;
  }

  void sink_top() {
    for (size_t at = 0, child; (child = 2 * at + 1) < heap_.size(); at = child) {
      child += child + 1 < heap_.size() && is_before(heap_[child + 1], heap_[child]);
      if (!is_before(heap_[child], heap_[at])) break;
      std::swap(heap_[at], heap_[child]);
    }
  }

  // A missing prefix gets a node whose cost is NaN.
  void add_ngram(const int32_t* row, int order) {
    int shared = 0;
    while (shared < std::min(order, depth_) && row[shared] == path_[shared]) ++shared;
    repeats += shared == order;
    for (int depth = shared; depth < order; ++depth) {
      float weights[kWeightsInRow] = {NAN, 0};
      if (depth + 1 == order) std::memcpy(weights, row + order, sizeof weights);
      missing_prefixes += depth + 1 < order;
      LevelBlock& block = blocks[depth];
      block.words.push_back(path_[depth] = row[depth]), block.children.push_back(int32_t(counts[depth + 1]));
      block.costs.push_back(weights[0]), block.backoffs.push_back(weights[1]);
      ++counts[depth];
    }
    depth_ = order;
  }

  const int file_;
  std::vector<Run> runs_;
  std::vector<int32_t> heap_;  // The runs that have rows left, with the least row on top
  int32_t path_[kMaxOrder];    // The last n-gram
  int depth_ = 0;
};

}  // namespace lvwfst
