// Hotwords as an Aho-Corasick automaton, which follows each path's letters or phones, or else its words.
//
// Where a phrase may start, a path forks. The plain copy goes on as if there were no hotwords. The other bets on the
// phrase: it is lent a share of the bonus at each step, so that a rare word survives the beam long enough to be heard.
// If it finishes the phrase, it keeps the bonus and becomes a plain path, and otherwise it dies. Only plain paths set
// the beams, so a phrase that is merely begun changes nothing. lvwfst/biasing/hotwords.py writes phrases as
// steps.
//
// A bonus must not buy the word edges that it needs, or "already" would become "all ready" for the hotword "ready". So
// where tokens mark edges, a phrase starts and ends only at one that the model hears.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/id_map.h"
#include "search/graph/network.h"
#include "search/graph/place.h"

namespace lvwfst {

// Where an arc takes a path, and how much that lowers its cost
struct Boost {
  int32_t node;
  float gain;
};

constexpr int32_t kNoNode = -1;
constexpr Boost kNoPath = {kNoNode, 0};

struct Fork {
  Boost plain, betting;
};

class PhraseMatcher {
 public:
  // A step is a byte of UTF-8, or a phone or a word counted from kFirstPhone. In a phrase, kAfterUnspaced follows each
  // letter of a script without spaces: a word may end there or not.
  static constexpr int32_t kSpace = ' ', kAfterUnspaced = 0xFF, kFirstPhone = 256;
  // The nodes of plain paths. The second is the root, and the first its child by a space.
  static constexpr int32_t kBetweenWords = 0, kInsideWord = kLastPlainAside;

  // Where a token has the edge of a word
  static constexpr uint8_t kEdgeBefore = 1, kEdgeAfter = 2;

  // In `is_hot`, beside 0 and 1: a word that only a hotword brings, and that so is of no use to a plain path
  static constexpr uint8_t kOnlyInPhrase = 2;

  // Phone or token p takes the steps from unit_steps[unit_offsets[p]] to unit_steps[unit_offsets[p + 1]].
  const int32_t* unit_offsets = nullptr;
  const int32_t* unit_steps = nullptr;
  const uint8_t* unit_edges = nullptr;
  std::vector<int32_t> edge_columns;  // The score columns of the tokens that have one
  float edge_nats = 0;                // An edge is heard in a frame if such a token comes this near to the best.
  const uint8_t* is_hot = nullptr;    // By output label, where words may only sound like a hotword
  bool steps_are_words = false;       // The units are output labels, where the graph cannot tell how a word is said.
  bool labels_lead = false;           // A label may belong to the word after its arc's phone.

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
      nodes_[node].next_phones |= *begin < kFirstPhone ? ~uint64_t(0) : uint64_t(1) << (*begin - kFirstPhone) % 64;
      node = child_or_new(node, *begin), done += counts(*begin);
      nodes_[node].promise = std::max(nodes_[node].promise, share * done);
    }
    if (node > kInsideWord) nodes_[node].bonus = std::max(nodes_[node].bonus, bonus);
    largest_share_ = std::max(largest_share_, share);
  }

  // After the last phrase. A node's fallback is shallower than itself, so they are settled by depth. A bet is lent
  // `head_start` more than its share, which gives it a wider beam.
  void link(float head_start) {
    std::vector<int32_t> order(nodes_.size() - 2);
    for (size_t at = 0; at < order.size(); ++at) order[at] = int32_t(at + 2);
    std::sort(order.begin(), order.end(), [&](int32_t a, int32_t b) { return nodes_[a].depth < nodes_[b].depth; });
    for (int32_t id : order) {
      Node& node = nodes_[id];
      const Node& parent = nodes_[node.parent];
      node.fallback = node.parent == kInsideWord ? kInsideWord : follow(parent.fallback, node.step);
      if (node.ends_word && node.fallback == kInsideWord) node.fallback = kBetweenWords;
      const Node& shorter = nodes_[node.fallback];
      // What a path has earned for the start of a phrase is not paid again for the whole. Of the phrases that end here,
      // the one that earns most counts.
      node.paid = std::max(parent.paid, node.bonus);
      node.earning = std::max(node.paid - parent.paid, shorter.earning);
      if (node.fallback > kInsideWord) node.next_phones |= shorter.next_phones;
      if (node.ends_word) node.next_phones = ~uint64_t(0);
      node.goes_on = !node.is_leaf || shorter.goes_on;
      node.credit = node.is_leaf ? shorter.credit : std::max(node.promise - node.paid, 0.f) + head_start;
    }
    for (size_t id = 0; id < nodes_.size(); ++id) repayments_.push_back(may_turn_plain(id) ? credit(id) : INFINITY);
  }

  float largest_share() const { return largest_share_; }
  // By node: what a path must pay back if the speech ends there. It is infinite for a bet that is still open.
  const float* repayments() const { return repayments_.data(); }

  // `costs` is by column, with the acoustic `scale` applied, and `least` is the best of them.
  bool hears_edge(const float* costs, float least, float scale) const {
    const float limit = least + scale * edge_nats;
    return std::any_of(edge_columns.begin(), edge_columns.end(), [&](int32_t at) { return costs[at] <= limit; });
  }

  // Most paths are plain and inside a word, where nothing can be gained. `cross_idle` is all that they need.
  bool is_idle(int32_t node) const { return node == kInsideWord && !root_has_phrases_ && edge_columns.empty(); }
  int32_t cross_idle(int32_t word, int marks) const {
    return needs_bet(word) ? kNoNode : marks & kEnds && !(marks & kPause) ? kBetweenWords : kInsideWord;
  }

  bool may_gain(int32_t node, int32_t word) const { return steps_are_words ? word != 0 : !is_idle(node); }

  // A triphone knows what follows it, which settles most bets before they are made.
  bool may_go_on(int32_t node, uint64_t next_phones) const { return nodes_[node].next_phones & next_phones; }

  Boost cross_epsilon(int32_t from, int32_t word) const {
    const int32_t node = after_label(from, word);
    if (needs_bet(word)) return {from > kInsideWord ? from : kNoNode, 0};
    if (node == from) return {node, 0};
    return {may_turn_plain(from) ? node : kNoNode, -credit(from)};
  }

  // A word's label may come before most of its sound. So a path that has taken it stays a bet until the next word.
  Fork cross_word(int32_t from, int32_t word) const {
    return word ? cross_unit(from, 0, word, kEnds, true) : Fork{{from, 0}, kNoPath};
  }

  Fork cross_unit(int32_t from, int32_t word, int32_t unit, int marks, bool hears_edge) const {
    const int unheard = hears_edge ? 0 : unit_edges[unit];
    int32_t node = labels_lead ? from : after_label(from, word);
    // A bonus is open until the path moves on from its phrase's last sound. Then it is safe.
    float open = 0, safe = 0;
    bool has_plain = may_turn_plain(from);
    auto take = [&](int32_t step) {
      if (step == kSpace && nodes_[node].ends_word) return;
      node = follow(node, step);
      safe += open, open = nodes_[node].earning;
    };
    // No phrase ends or starts at an edge that is not heard. One that goes on may have it inside.
    auto doubt_edge = [&] { node = nodes_[node].goes_on ? node : kInsideWord; };
    if (unheard & kEdgeBefore) {
      safe -= nodes_[from].earning, has_plain = from <= kInsideWord;
      doubt_edge();
    }
    if (!(marks & kPause)) {
      for (int32_t at = unit_offsets[unit]; at < unit_offsets[unit + 1]; ++at) take(unit_steps[at]);
      if (marks & kEnds) take(kSpace);
    }
    if (unheard & kEdgeAfter) open = 0, doubt_edge();
    const bool is_between = nodes_[node].ends_word && !(unheard & kEdgeAfter) && !(unheard && marks & kPause);
    if (labels_lead && after_label(node, word) != node) node = kInsideWord, safe += std::exchange(open, 0);
    const bool has_bet = open > 0 || (nodes_[node].goes_on && !(unheard & kEdgeAfter && nodes_[node].earning > 0));
    const int32_t plain_node = is_between ? kBetweenWords : kInsideWord;
    return {{(has_plain || safe > 0) && !needs_bet(word) ? plain_node : kNoNode, safe - credit(from)},
            {has_bet ? node : kNoNode, safe + open + credit(node) - credit(from)}};
  }

 private:
  struct Node {
    int32_t fallback = kInsideWord;  // The node of the longest start of a phrase that its steps end in
    float credit = 0;                // What a path is lent while it is here
    float earning = 0;               // What it keeps for arriving
    bool ends_word = false, is_leaf = true;
    bool goes_on = false;      // Whether some phrase is under way here
    uint64_t next_phones = 0;  // With which it can, as in `HmmTables`
    // For `link`
    int32_t parent = kInsideWord, step = kSpace, depth = 0;
    float bonus = -1;   // Of the phrase that ends here, if one does
    float promise = 0;  // The most that a phrase through here gives for the steps so far
    float paid = 0;     // The bonuses up to here
  };

  float credit(int32_t node) const { return nodes_[node].credit; }

  bool may_turn_plain(int32_t node) const { return node <= kInsideWord || nodes_[node].earning > 0; }

  bool needs_bet(int32_t word) const { return is_hot && is_hot[word] == kOnlyInPhrase; }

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
  std::vector<float> repayments_;
  IdMap children_;
  bool root_has_phrases_ = false;  // Only those of a script without spaces start inside a word.
  float largest_share_ = 0;
};

}  // namespace lvwfst
