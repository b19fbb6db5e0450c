// The phrases of a list of hotwords as a trie of steps, with Aho and Corasick's fallbacks. It serves at any weight.
#pragma once

#include <algorithm>
#include <vector>

#include "base/id_map.h"
#include "search/graph/phrase_strings.h"
#include "search/graph/place.h"
#include "search/graph/steps.h"

namespace lvwfst {

// The nodes of plain paths. The second is the root, and the first its child by a space.
constexpr int32_t kBetweenWords = 0, kInsideWord = kLastPlainAside;

// What the best of some phrases earns. One has either a stated bonus, or letters that earn the default weight.
struct Bonus {
  float stated = 0, letters = 0;

  float at(float weight) const { return std::max(stated, weight * letters); }
  Bonus times(float factor) const { return {stated * factor, letters * factor}; }
  void raise_to(Bonus other) { stated = std::max(stated, other.stated), letters = std::max(letters, other.letters); }
};

class PhraseTrie {
 public:
  // Nodes are numbered by depth, so a node comes after its parent and its fallback.
  struct Node {
    int32_t parent = kInsideWord;
    Step step = kSpace;
    int32_t fallback = kInsideWord;  // The node of the longest start of a phrase that its steps end in
    bool ends_word = false, is_leaf = true;
    bool goes_on = false;      // Whether some phrase is under way here
    uint64_t next_phones = 0;  // With which it can, as in `HmmTables`
    Bonus bonus;               // Of the phrase that ends here, if one does
    Bonus promise;             // The most that a phrase through here gives for the steps so far
  };

  // `bonuses` is by phrase.
  PhraseTrie(const PhraseStrings& said, const Bonus* bonuses) : nodes_(2) {
    nodes_.reserve(said.strings.total_steps() + 2);
    nodes_[kBetweenWords].ends_word = true;
    children_.add(pair_key(kInsideWord, kSpace), kBetweenWords);
    std::vector<Walk> walks;
    for (size_t at = 0; at < said.strings.size(); ++at) {
      const Steps steps = said.strings[at];
      const Bonus bonus = bonuses[said.phrases[at]];
      const float sounds = std::max<float>(std::count_if(steps.begin(), steps.end(), is_sound), 1);
      walks.push_back({steps, bonus, bonus.times(1 / sounds)});
      largest_share_.raise_to(walks.back().share);
    }
    while (!walks.empty()) {
      size_t kept = 0;
      for (Walk& walk : walks)
        if (take_step(walk)) walks[kept++] = walk;
      walks.resize(kept);
    }
    link();
  }

  const Node& operator[](int32_t node) const { return nodes_[node]; }
  size_t size() const { return nodes_.size(); }
  Bonus largest_share() const { return largest_share_; }  // Of a bonus, for one step
  // Only the phrases of a script without spaces do.
  bool starts_inside_words() const { return starts_inside_words_; }

  int32_t follow(int32_t node, Step step) const {
    for (; node != kInsideWord; node = nodes_[node].fallback)
      if (int32_t child = children_.find(pair_key(node, step)); child >= 0) return child;
    if (step == kSpace) return kBetweenWords;
    const int32_t child = starts_inside_words_ ? children_.find(pair_key(node, step)) : -1;
    return child >= 0 ? child : kInsideWord;
  }

 private:
  // A string on its way into the trie
  struct Walk {
    Steps rest;
    Bonus bonus, share;
    int32_t node = kInsideWord, sounds_done = 0;
  };

  // Returns whether any steps are left.
  bool take_step(Walk& walk) {
    const Step step = walk.rest.front();
    walk.rest.remove_prefix(1);
    nodes_[walk.node].is_leaf = false;
    nodes_[walk.node].next_phones |= step < kFirstPhone ? ~uint64_t(0) : uint64_t(1) << (step - kFirstPhone) % 64;
    walk.node = child_or_new(walk.node, step);
    walk.sounds_done += is_sound(step);
    Node& node = nodes_[walk.node];
    node.promise.raise_to(walk.share.times(walk.sounds_done));
    if (!walk.rest.empty() && walk.rest.front() == kAfterUnspaced) node.ends_word = true, walk.rest.remove_prefix(1);
    if (walk.rest.empty()) node.bonus.raise_to(walk.bonus);
    return !walk.rest.empty();
  }

  int32_t child_or_new(int32_t parent, Step step) {
    return children_.find_or_add(pair_key(parent, step), [&] {
      Node& node = nodes_.emplace_back();
      node.parent = parent, node.step = step, node.ends_word = step == kSpace;
      starts_inside_words_ |= parent == kInsideWord;
      return int32_t(nodes_.size() - 1);
    });
  }

  void link() {
    for (size_t id = kInsideWord + 1; id < nodes_.size(); ++id) {
      Node& node = nodes_[id];
      node.fallback = node.parent == kInsideWord ? kInsideWord : follow(nodes_[node.parent].fallback, node.step);
      if (node.ends_word && node.fallback == kInsideWord) node.fallback = kBetweenWords;
      const Node& shorter = nodes_[node.fallback];
      if (node.fallback > kInsideWord) node.next_phones |= shorter.next_phones;
      if (node.ends_word) node.next_phones = ~uint64_t(0);
      node.goes_on = !node.is_leaf || shorter.goes_on;
    }
  }

  std::vector<Node> nodes_;
  IdMap children_;
  Bonus largest_share_;
  bool starts_inside_words_ = false;
};

}  // namespace lvwfst
