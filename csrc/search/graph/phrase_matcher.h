// Hotwords as an Aho-Corasick automaton, which follows each path's letters or phones, or else its words.
//
// Where a phrase may start, a path forks. The plain copy goes on as if there were no hotwords. The other bets on the
// phrase: it is lent a share of the bonus at each step, so that a rare word survives the beam long enough to be heard.
// If it finishes the phrase, it keeps the bonus and becomes a plain path, and otherwise it dies. Only plain paths set
// the beams, so a phrase that is merely begun changes nothing.
//
// A bonus must not buy the word edges that it needs, or "already" would become "all ready" for the hotword "ready". So
// where tokens mark edges, a phrase starts and ends only at one that the model hears.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "search/graph/network.h"
#include "search/graph/phrase_trie.h"
#include "search/graph/steps.h"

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
  // In `is_hot`, beside 0 and 1: a word that only a hotword brings, and that so is of no use to a plain path
  static constexpr uint8_t kOnlyInPhrase = 2;

  PhraseMatcher(const PhraseStrings& said, const UnitSteps& units, const uint8_t* is_hot, float head_start)
      : units(units), is_hot(is_hot), trie_(said, head_start), head_start_(head_start), repayments_(trie_.size()) {
    for (size_t id = 0; id < trie_.size(); ++id) repayments_[id] = may_turn_plain(id) ? credit(id) : INFINITY;
  }

  // About the most that one arc gains
  float allowance() const { return trie_.largest_share() * units.most_steps + head_start_; }
  // How much further than the beam from a frame's best a token may be, and yet serve a bet
  float reach() const { return trie_.largest_share() * kReachSteps + head_start_; }

  size_t num_nodes() const { return trie_.size(); }
  // By node: what a path must pay back if the speech ends there. It is infinite for a bet that is still open.
  const float* repayments() const { return repayments_.data(); }

  // `costs` is by column, with the acoustic `scale` applied, and `least` is the best of them.
  bool hears_edge(const float* costs, float least, float scale) const {
    const float limit = least + scale * units.edge_nats;
    const std::vector<int32_t>& columns = units.edge_columns;
    return std::any_of(columns.begin(), columns.end(), [&](int32_t at) { return costs[at] <= limit; });
  }

  // Most paths are plain and inside a word, where nothing can be gained. `cross_idle` is all that they need.
  bool is_idle(int32_t node) const { return node == kInsideWord && !trie_.starts_inside_words(); }
  bool is_idle(int32_t node, int32_t unit) const {
    return is_idle(node) && !(units.are_text && units.may_end_word(unit));
  }
  int32_t cross_idle(int32_t word, int marks) const {
    return needs_bet(word) ? kNoNode : marks & kEnds && !(marks & kPause) ? kBetweenWords : kInsideWord;
  }

  bool may_gain(int32_t node, int32_t word) const { return units.are_words ? word != 0 : !is_idle(node); }

  // A triphone knows what follows it, which settles most bets before they are made.
  bool may_go_on(int32_t node, uint64_t next_phones) const {
    return trie_[node].ends_word || trie_[node].next_steps & next_phones;
  }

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
    const int unheard = hears_edge ? 0 : units.edges[unit];
    int32_t node = units.labels_lead ? from : after_label(from, word);
    // A bonus is open until the path moves on from its phrase's last sound. Then it is safe.
    float open = 0, safe = 0;
    bool has_plain = may_turn_plain(from);
    auto take = [&](Step step) {
      if (step == kSpace && trie_[node].ends_word) return;
      node = trie_.follow(node, step);
      safe += open, open = earning(node);
    };
    // No phrase ends or starts at an edge that is not heard. One that goes on may have it inside.
    auto doubt_edge = [&] { node = trie_[node].goes_on ? node : kInsideWord; };
    if (unheard & UnitSteps::kEdgeBefore) {
      safe -= earning(from), has_plain = from <= kInsideWord;
      doubt_edge();
    }
    if (!(marks & kPause)) {
      for (Step step : units.steps[unit]) take(step);
      if (marks & kEnds) take(kSpace);
    }
    if (unheard & UnitSteps::kEdgeAfter) open = 0, doubt_edge();
    const bool is_between = trie_[node].ends_word && !(unheard & UnitSteps::kEdgeAfter) && !(unheard && marks & kPause);
    if (units.labels_lead && after_label(node, word) != node) node = kInsideWord, safe += std::exchange(open, 0);
    const bool has_bet = open > 0 || (trie_[node].goes_on && !(unheard & UnitSteps::kEdgeAfter && earning(node) > 0));
    const int32_t plain_node = is_between ? kBetweenWords : kInsideWord;
    return {{(has_plain || safe > 0) && !needs_bet(word) ? plain_node : kNoNode, safe - credit(from)},
            {has_bet ? node : kNoNode, safe + open + credit(node) - credit(from)}};
  }

  bool may_turn_plain(int32_t node) const { return node <= kInsideWord || earning(node) > 0; }
  uint64_t next_steps(int32_t node) const { return trie_[node].next_steps; }

  // No way across a token that is text gains more than this. It is minus infinity unless a bet goes on or is won.
  float most_gain(int32_t from, int32_t unit) const {
    if (!(next_steps(from) & units.first_steps[unit])) return -INFINITY;
    int32_t node = from;
    float earned = 0, most = -INFINITY;
    auto take = [&](Step step) {
      if (step != kSpace || !trie_[node].ends_word) node = trie_.follow(node, step), earned += earning(node);
    };
    auto stop = [&] {
      if (earned > 0 || trie_[node].goes_on) most = std::max(most, earned + credit(node) - credit(from));
    };
    for (Step step : units.steps[unit]) take(step);
    stop();
    // The token may end its word.
    take(kSpace);
    stop();
    return most;
  }

  const UnitSteps& units;
  const uint8_t* const is_hot;  // By output label, where words may only sound like a hotword. Otherwise null.

 private:
  static constexpr float kReachSteps = 1.5f;  // Chosen on dev

  float credit(int32_t node) const { return trie_[node].credit; }
  float earning(int32_t node) const { return trie_[node].earning; }

  bool needs_bet(int32_t word) const { return is_hot && is_hot[word] == kOnlyInPhrase; }

  int32_t after_label(int32_t node, int32_t word) const {
    return !is_hot || is_hot[word] ? node : trie_[node].ends_word ? kBetweenWords : kInsideWord;
  }

  const PhraseTrie trie_;
  const float head_start_;
  std::vector<float> repayments_;
};

}  // namespace lvwfst
