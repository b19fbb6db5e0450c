// Hotwords as an Aho-Corasick automaton, which follows each path's letters or phones.
//
// A path is lent a share of a phrase's bonus at each step, so that a rare word survives the beam long enough to be
// heard. It keeps the loan only if it finishes the phrase. lvwfst/search/static/hotwords.py writes phrases as steps.
#pragma once

#include <algorithm>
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
  // A step is a byte of UTF-8, or a phone counted from 256. In a phrase, kAfterUnspaced follows each letter of a script
  // without spaces: a word may end there or not.
  static constexpr int32_t kSpace = ' ', kAfterUnspaced = 0xFF;
  // No phrase is under way in these nodes. The second is the root, and the first its child by a space.
  static constexpr int32_t kBetweenWords = 0, kInsideWord = 1;

  // Phone or token p takes the steps from unit_steps[unit_offsets[p]] to unit_steps[unit_offsets[p + 1]].
  const int32_t* unit_offsets = nullptr;
  const int32_t* unit_steps = nullptr;
  const uint8_t* is_hot = nullptr;  // By output label, where words may only sound like a hotword
  bool labels_lead = false;         // A label may belong to the word after its arc's phone.

  PhraseMatcher() : nodes_(2) {
    nodes_[kBetweenWords].ends_word = true;
    children_.add(pair_key(kInsideWord, kSpace), kBetweenWords);
  }

  void add_phrase(const int32_t* begin, const int32_t* end, float bonus) {
    auto counts = [](int32_t step) { return step != kSpace && step != kAfterUnspaced; };
    const float share = bonus / std::max<float>(std::count_if(begin, end, counts), 1);
    int32_t node = kInsideWord, done = 0;
    for (; begin != end; ++begin) {
      if (*begin == kAfterUnspaced) {
        nodes_[node].ends_word = true;
        continue;
      }
      nodes_[node].is_leaf = false;
      node = child_or_new(node, *begin), done += counts(*begin);
      nodes_[node].promise = std::max(nodes_[node].promise, share * done);
    }
    if (node > kInsideWord) nodes_[node].bonus = std::max(nodes_[node].bonus, bonus);
    largest_share_ = std::max(largest_share_, share);
  }

  // After the last phrase. A node's fallback is shallower than itself, so they are settled by depth.
  void link() {
    std::vector<int32_t> order(nodes_.size() - 2);
    for (size_t at = 0; at < order.size(); ++at) order[at] = int32_t(at + 2);
    std::sort(order.begin(), order.end(), [&](int32_t a, int32_t b) { return nodes_[a].depth < nodes_[b].depth; });
    for (int32_t id : order) {
      Node& node = nodes_[id];
      const Node& parent = nodes_[node.parent];
      node.fallback = node.parent == kInsideWord ? kInsideWord : follow(parent.fallback, node.step);
      if (node.ends_word && node.fallback == kInsideWord) node.fallback = kBetweenWords;
      const Node& shorter = nodes_[node.fallback];
      // What a path has earned for the start of a phrase is not paid again for the whole.
      node.paid = std::max(parent.paid, node.bonus);
      node.earning = node.bonus >= 0 ? node.paid - parent.paid : shorter.earning;
      node.credit = node.is_leaf ? shorter.credit : std::max(node.promise - node.paid, 0.f);
    }
  }

  float largest_share() const { return largest_share_; }
  float credit(int32_t node) const { return nodes_[node].credit; }

  Boost cross_epsilon(int32_t from, int32_t word) const {
    int32_t node = after_label(from, word);
    return {node, node == from ? 0 : credit(node) - credit(from)};
  }

  Boost cross_hmm(int32_t from, int32_t word, int32_t phone, int marks) const {
    int32_t node = labels_lead ? from : after_label(from, word);
    float earned = 0;
    auto take = [&](int32_t step) {
      if (step != kSpace || !nodes_[node].ends_word) node = follow(node, step), earned += nodes_[node].earning;
    };
    if (!(marks & kPause)) {
      for (int32_t at = unit_offsets[phone]; at < unit_offsets[phone + 1]; ++at) take(unit_steps[at]);
      if (marks & kEnds) take(kSpace);
    }
    if (labels_lead) node = after_label(node, word);
    return {node, earned + (credit(node) - credit(from))};
  }

 private:
  struct Node {
    int32_t fallback = kInsideWord;  // The node of the longest start of a phrase that its steps end in
    float credit = 0;                // What a path is lent while it is here
    float earning = 0;               // What it keeps for arriving
    bool ends_word = false, is_leaf = true;
    // For `link`
    int32_t parent = kInsideWord, step = kSpace, depth = 0;
    float bonus = -1;   // Of the phrase that ends here, if one does
    float promise = 0;  // The most that a phrase through here gives for the steps so far
    float paid = 0;     // The bonuses up to here
  };

  int32_t child_or_new(int32_t parent, int32_t step) {
    return children_.find_or_add(pair_key(parent, step), [&] {
      Node node;
      node.parent = parent, node.step = step, node.ends_word = step == kSpace;
      node.depth = nodes_[parent].depth + 1 + (parent == kBetweenWords);
      nodes_.push_back(node);
      root_has_phrases_ |= parent == kInsideWord;
      return int32_t(nodes_.size() - 1);
    });
  }

  int32_t after_label(int32_t node, int32_t word) const {
    return !is_hot || is_hot[word] ? node : nodes_[node].ends_word ? kBetweenWords : kInsideWord;
  }

  int32_t follow(int32_t node, int32_t step) const {
    for (; node != kInsideWord; node = nodes_[node].fallback)
      if (int32_t child = children_.find(pair_key(node, step)); child >= 0) return child;
    if (step == kSpace) return kBetweenWords;
    int32_t child = root_has_phrases_ ? children_.find(pair_key(node, step)) : -1;
    return child >= 0 ? child : kInsideWord;
  }

  std::vector<Node> nodes_;
  IdMap children_;
  bool root_has_phrases_ = false;  // Only those of a script without spaces start inside a word.
  float largest_share_ = 0;
};

}  // namespace lvwfst
