// What the dynamic searches ask of an n-gram model or a grammar. Words are output labels.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"
#include "lm/ngram_trie.h"

namespace lvwfst {

struct Successor {
  int32_t word;
  float cost;
  int32_t history;
};

class Language {
 public:
  virtual ~Language() = default;
  // Begins an utterance. If that gives old histories new meanings, `renumbers` is true.
  virtual int32_t start() = 0;
  virtual bool renumbers() const = 0;
  // Every way to go on with `word`. The result lasts until the next call.
  virtual const std::vector<Successor>& advance(int32_t history, int32_t word) = 0;
  virtual float final_cost(int32_t history) = 0;
  // For look-ahead: the words that a history lists itself, and the history that it backs off to, or -1.
  virtual const std::vector<Successor>& listed(int32_t history) = 0;
  virtual int32_t back_off(int32_t history, float& cost) const = 0;

 protected:
  std::vector<Successor> found_;
};

// Back-off is exact: a word that a history lists is never reached through a shorter one.
class NgramLanguage final : public Language {
 public:
  // `unknown` is the label that opens a spelled word, and `end` the model's own number for </s>, or -1.
  NgramLanguage(const NgramTrie& trie, int32_t start, int32_t end, int32_t unknown)
      : trie_(trie), start_(start), end_(end), unknown_(unknown) {}

  int32_t start() override { return start_; }
  bool renumbers() const override { return false; }

  const std::vector<Successor>& advance(int32_t history, int32_t word) override {
    float cost = 0;
    if (word != unknown_) history = trie_.next_history(history, word - 1, cost);
    for (; word == unknown_ && history; history = trie_.suffixes[history]) cost += trie_.backoffs[history];
    found_.assign(1, {word, cost, history});
    return found_;
  }

  float final_cost(int32_t history) override {
    float cost = 0;
    if (end_ >= 0) trie_.extend(history, end_, cost);
    return cost;
  }

  const std::vector<Successor>& listed(int32_t history) override {
    found_.clear();
    for (int32_t node = trie_.children[history]; node < trie_.children[history + 1]; ++node)
      found_.push_back({trie_.words[node] + 1, trie_.costs[node], -1});
    return found_;
  }

  int32_t back_off(int32_t history, float& cost) const override {
    cost = trie_.backoffs[history];
    return history ? trie_.suffixes[history] : -1;
  }

 private:
  const NgramTrie trie_;
  const int32_t start_, end_, unknown_;
};

// A recursive transition network (Huang, Acero and Hon, 13.5.1). A history is a state and a stack of open calls.
class GrammarLanguage final : public Language {
 public:
  // A label above `num_words` calls a rule.
  GrammarLanguage(const FstView& rules, const int32_t* rule_starts, int32_t num_words)
      : rules_(rules), rule_starts_(rule_starts), num_words_(num_words) {}

  int32_t start() override {
    ids_ = {}, histories_.clear();
    return id_of(rules_.start, -1);
  }
  bool renumbers() const override { return true; }

  const std::vector<Successor>& advance(int32_t history, int32_t word) override {
    const std::vector<Successor>& all = listed(history);
    auto [first, end] = std::equal_range(all.begin(), all.end(), Successor{word, 0, 0}, by_word);
    found_.assign(first, end);
    return found_;
  }

  float final_cost(int32_t history) override { return listed(history), histories_[history].final; }
  int32_t back_off(int32_t, float&) const override { return -1; }

  const std::vector<Successor>& listed(int32_t history) override {
    if (!histories_[history].is_closed) close(history);
    return histories_[history].successors;
  }

 private:
  static constexpr size_t kMaxClosure = 1 << 22;

  struct History {
    int32_t state, caller;  // The caller is the history to return to, or -1.
    bool is_closed = false;
    float final = INFINITY;
    std::vector<Successor> successors = {};
  };

  static bool by_word(const Successor& a, const Successor& b) { return a.word < b.word; }

  int32_t id_of(int32_t state, int32_t caller) {
    return ids_.find_or_add(pair_key(state, caller), [&] {
      if (histories_.size() >= kMaxStates) throw std::bad_alloc();
      histories_.push_back({state, caller});
      return int32_t(histories_.size() - 1);
    });
  }

  // Follows epsilons, calls and returns, cheapest first, to the words that can come next.
  void close(int32_t origin) {
    std::vector<std::pair<float, int32_t>> heap = {{0, origin}};
    auto reach = [&](float cost, int32_t history) {
      heap.push_back({-cost, history});
      std::push_heap(heap.begin(), heap.end());
    };
    IdMap seen;
    History closed{histories_[origin].state, histories_[origin].caller, true};
    for (size_t steps = 0; !heap.empty(); ++steps) {
      if (steps > kMaxClosure) throw std::invalid_argument("its grammar calls itself without end");
      std::pop_heap(heap.begin(), heap.end());
      float cost = -heap.back().first;
      int32_t history = heap.back().second, caller = histories_[history].caller;
      heap.pop_back();
      if (seen.find_or_add(history, [&] { return int32_t(steps); }) != int32_t(steps)) continue;
      State state = rules_.state(histories_[history].state);
      if (caller < 0)
        closed.final = std::min(closed.final, cost + state.final);
      else if (state.final < INFINITY)
        reach(cost + state.final, caller);
      for (const Arc& arc : state) {
        int32_t next = id_of(arc.next, caller);
        if (arc.ilabel > num_words_)
          reach(cost + arc.weight, id_of(rule_starts_[arc.ilabel - num_words_ - 1], next));
        else if (arc.ilabel)
          closed.successors.push_back({arc.ilabel, cost + arc.weight, next});
        else
          reach(cost + arc.weight, next);
      }
    }
    std::stable_sort(closed.successors.begin(), closed.successors.end(), by_word);
    histories_[origin] = std::move(closed);
  }

  const FstView rules_;
  const int32_t* rule_starts_;
  const int32_t num_words_;
  IdMap ids_;
  std::vector<History> histories_;
};

}  // namespace lvwfst
