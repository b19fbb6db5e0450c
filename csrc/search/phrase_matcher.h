// Follows each path's phones through the hotwords; lvwfst/search/static/hotwords.py builds the automaton.
#pragma once

#include <vector>

#include "id_map.h"
#include "search/traceback.h"

namespace lvwfst {

// Where an arc takes a path, and how much that lowers its cost
struct Boost {
  int32_t node;
  float gain;
};

class PhraseMatcher {
 public:
  // No phrase is under way in these nodes.
  static constexpr int32_t kBetweenWords = 0, kInsideWord = 1;

  const int32_t* fallbacks = nullptr;  // The node of the longest phrase beginning that a node's phones end in
  const float* credits = nullptr;      // What a path is lent while at a node
  const float* earnings = nullptr;     // What it keeps for reaching one
  const int32_t* resets = nullptr;     // By node: where a path goes whose word only sounds like a hotword
  const uint8_t* is_hot = nullptr;     // By output label
  bool labels_lead = false;            // A label may belong to the word after its arc's phone.

  void add(int32_t node, int32_t step, int32_t child) {
    if (node == kBetweenWords) {
      if (size_t(step) >= firsts_.size()) firsts_.resize(step + 1, -1);
      firsts_[step] = child;
    }
    children_.add(pair_key(node, step), child);
  }

  Boost cross_epsilon(int32_t from, int32_t word) const {
    int32_t node = after_label(from, word);
    return {node, credits[node] - credits[from]};
  }

  Boost cross_hmm(int32_t from, int32_t word, int32_t phone, int marks) const {
    int32_t node = labels_lead ? from : after_label(from, word);
    float earned = 0;
    if (!(marks & kPause)) node = follow(node, 2 * phone + bool(marks & kEnds)), earned = earnings[node];
    if (labels_lead) node = after_label(node, word);
    return {node, earned + (credits[node] - credits[from])};
  }

 private:
  int32_t after_label(int32_t node, int32_t word) const { return is_hot[word] ? node : resets[node]; }

  // A step is twice the phone, plus one if the phone ends its word.
  int32_t follow(int32_t node, int32_t step) const {
    for (; node > kInsideWord; node = fallbacks[node])
      if (int32_t child = children_.find(pair_key(node, step)); child >= 0) return child;
    if (node == kBetweenWords && size_t(step) < firsts_.size() && firsts_[step] >= 0) return firsts_[step];
    return step & 1 ? kBetweenWords : kInsideWord;
  }

  IdMap children_;
  std::vector<int32_t> firsts_;  // The children of kBetweenWords, which most look-ups are for, by step
};

}  // namespace lvwfst
