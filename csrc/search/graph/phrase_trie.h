// The phrases of a list of hotwords as a trie of steps, with Aho and Corasick's fallbacks and what each node earns.
#pragma once

#include <algorithm>
#include <vector>

#include "search/graph/phrase_strings.h"
#include "search/graph/place.h"
#include "search/graph/steps.h"

namespace lvwfst {

// The nodes of plain paths. The second is the root, and the first its child by a space.
constexpr int32_t kBetweenWords = 0, kInsideWord = kLastPlainAside;

class PhraseTrie {
 public:
  // Nodes are numbered by depth, and the children of one are neighbours, in the order of their steps.
  struct Node {
    int32_t first_child = 0, end_child = 0;
    int32_t fallback = kInsideWord;  // The node of the longest start of a phrase that its steps end in
    float credit = 0;                // What a path is lent while it is here
    float earning = 0;               // What it keeps for arriving
    bool ends_word = false;
    bool goes_on = false;     // Whether some phrase is under way here
    uint64_t next_steps = 0;  // The `bit_of` each step with which one can go on or start
  };

  // A bet is lent `head_start` more than its share of the bonus, which gives it a wider beam.
  PhraseTrie(const PhraseStrings& said, float head_start) {
    const size_t most_nodes = said.strings.total_steps() + 2;
    nodes_.reserve(most_nodes), steps_.reserve(most_nodes);
    std::vector<Origin> origins;
    origins.reserve(most_nodes);
    nodes_.resize(2), steps_.resize(2), origins.resize(2);
    nodes_[kBetweenWords].ends_word = true;
    for (std::vector<Walk> walks = walks_of(said); !walks.empty();) add_level(walks, origins);
    link(origins, head_start);
  }

  const Node& operator[](int32_t node) const { return nodes_[node]; }
  size_t size() const { return nodes_.size(); }
  float largest_share() const { return largest_share_; }  // Of a bonus, for one step
  // Only the phrases of a script without spaces do.
  bool starts_inside_words() const { return nodes_[kInsideWord].end_child > 0; }

  int32_t follow(int32_t node, Step step) const {
    for (; nodes_[node].next_steps & bit_of(step); node = nodes_[node].fallback) {
      int32_t child = nodes_[node].first_child;
      // A binary search with no branch to mispredict
      for (int32_t count = nodes_[node].end_child - child; count > 1; count -= count / 2)
        child += steps_[child + count / 2] <= step ? count / 2 : 0;
      if (child && steps_[child] == step) return child;
      if (node == kInsideWord) break;
    }
    return step == kSpace ? kBetweenWords : kInsideWord;
  }

 private:
  // A string on its way into the trie
  struct Walk {
    const Step *next, *end;
    int32_t node;
    float bonus, share;
    int32_t sounds_done = 0;
  };

  // What `link` needs of a node
  struct Origin {
    int32_t parent = kInsideWord;
    float promise = 0;  // The most that a phrase through here gives for the steps so far
    float paid = 0;     // The largest bonus of a phrase that ends here, and after `link`, here or before
  };

  std::vector<Walk> walks_of(const PhraseStrings& said) {
    std::vector<Walk> walks;
    walks.reserve(said.strings.size());
    for (size_t at = 0; at < said.strings.size(); ++at) {
      const Steps steps = said.strings[at];
      const float share = said.bonuses[at] / std::max<float>(std::count_if(steps.begin(), steps.end(), is_sound), 1);
      walks.push_back({steps.data(), steps.data() + steps.size(), kInsideWord, said.bonuses[at], share});
      largest_share_ = std::max(largest_share_, share);
    }
    return walks;
  }

  // Takes the next step of each walk, and drops those that end. The walks at one node are neighbours, and stay so.
  void add_level(std::vector<Walk>& walks, std::vector<Origin>& origins) {
    auto kept = walks.begin();
    for (auto walk = walks.begin(); walk != walks.end();) {
      const int32_t parent = walk->node;
      const auto end = std::find_if(walk, walks.end(), [&](const Walk& other) { return other.node != parent; });
      if (end - walk > 1) std::sort(walk, end, [](const Walk& a, const Walk& b) { return *a.next < *b.next; });
      for (; walk != end; ++walk) {
        take_step(*walk, origins);
        if (walk->next != walk->end) *kept++ = *walk;
      }
    }
    walks.erase(kept, walks.end());
  }

  void take_step(Walk& walk, std::vector<Origin>& origins) {
    const Step step = *walk.next++;
    if (walk.node == kInsideWord && step == kSpace) return void(walk.node = kBetweenWords);
    Node& parent = nodes_[walk.node];
    if (!parent.end_child || steps_.back() != step) {
      if (!parent.end_child) parent.first_child = int32_t(size());
      parent.end_child = int32_t(size() + 1);
      parent.next_steps |= bit_of(step);
      nodes_.emplace_back().ends_word = step == kSpace;
      steps_.push_back(step);
      origins.push_back({walk.node});
    }
    walk.node = int32_t(size() - 1);
    walk.sounds_done += is_sound(step);
    Origin& origin = origins.back();
    origin.promise = std::max(origin.promise, walk.share * walk.sounds_done);
    if (walk.next != walk.end && *walk.next == kAfterUnspaced) nodes_.back().ends_word = true, ++walk.next;
    if (walk.next == walk.end) origin.paid = std::max(origin.paid, walk.bonus);
  }

  // A node's parent and its fallback come before it.
  void link(std::vector<Origin>& origins, float head_start) {
    if (starts_inside_words()) nodes_[kInsideWord].next_steps = nodes_[kBetweenWords].next_steps = kAnyStep;
    for (size_t id = kInsideWord + 1; id < size(); ++id) {
      Node& node = nodes_[id];
      Origin& origin = origins[id];
      node.fallback = origin.parent == kInsideWord ? kInsideWord : follow(nodes_[origin.parent].fallback, steps_[id]);
      if (node.ends_word && node.fallback == kInsideWord) node.fallback = kBetweenWords;
      const Node& shorter = nodes_[node.fallback];
      // What a path has earned for the start of a phrase is not paid again for the whole. Of the phrases that end here,
      // the one that earns most counts.
      const float paid_before = origins[origin.parent].paid;
      origin.paid = std::max(origin.paid, paid_before);
      node.earning = std::max(origin.paid - paid_before, shorter.earning);
      node.credit = node.end_child ? std::max(origin.promise - origin.paid, 0.f) + head_start : shorter.credit;
      node.goes_on = node.end_child || shorter.goes_on;
      node.next_steps |= shorter.next_steps | (node.ends_word ? bit_of(kSpace) : 0);
    }
  }

  std::vector<Node> nodes_;
  std::vector<Step> steps_;  // By node: the one that leads to it
  float largest_share_ = 0;
};

}  // namespace lvwfst
