// Gives a lattice the costs of another n-gram model, by splitting each node by LM history.
#pragma once

#include <algorithm>
#include <map>
#include <stdexcept>
#include <vector>

#include "base/id_map.h"
#include "lattice/links.h"
#include "lm/numbered_histories.h"
#include "lm/ngram_trie.h"

namespace lvwfst {

// Backs off only where an n-gram is missing. A state is a history. `Lm` is NgramTrie or NumberedHistories.
template <class Lm>
struct ExactBackoff {
  Lm& lm;

  int32_t state_of(int32_t history) const { return history; }
  int32_t next(int32_t state, int32_t word, float& cost) const { return lm.next_history(state, word, cost); }
  float last_cost(int32_t state, int32_t word) const { return lm.cost(state, word); }
};

// Scores a sentence by its best path through G, which may back off past a listed n-gram. That is what a static graph
// has charged, and what Kaldi's lattice-lmrescore adds or takes away. A state is the histories that paths may have,
// each with what it costs beyond the best.
template <class Lm>
class CheapestBackoff {
 public:
  explicit CheapestBackoff(Lm& lm) : lm_(lm) {}

  int32_t state_of(int32_t history) { return intern({{history, 0}}); }

  int32_t next(int32_t state, int32_t word, float& cost) {
    Step step = steps_[step_ids_.find_or_add(pair_key(state, word), [&] {
      steps_.push_back(step_of(state, word));
      return int32_t(steps_.size() - 1);
    })];
    return cost = step.cost, step.next;
  }

  float last_cost(int32_t state, int32_t word) const {
    float least = INFINITY;
    for (auto [history, behind] : *states_[state]) least = std::min(least, behind + lm_.listed_cost(history, word));
    return least;
  }

 private:
  using Histories = std::map<int32_t, float, std::greater<>>;

  struct Step {
    int32_t next;
    float cost;
  };

  static void offer(Histories& histories, int32_t history, float cost) {
    float& held = histories.try_emplace(history, cost).first->second;
    held = std::min(held, cost);
  }

  Step step_of(int32_t state, int32_t word) {
    Histories reached;
    float least = INFINITY, cost;
    for (auto [history, behind] : *states_[state]) {
      if (!(lm_.listed_cost(history, word) < INFINITY)) continue;
      int32_t next = lm_.next_history(history, word, cost);
      if (cost < INFINITY) offer(reached, next, behind + cost), least = std::min(least, behind + cost);
    }
    for (auto& entry : reached) entry.second -= least;
    return {intern(std::move(reached)), least};
  }

  int32_t intern(Histories histories) {
    // A suffix has a lower number, so this loop also meets the ones that it adds.
    for (auto& [history, behind] : histories) {
      // Without rounding, equal states would differ in their last bits.
      behind = std::round(behind * 16384) / 16384;
      if (history && lm_.backoff(history) < INFINITY)
        offer(histories, lm_.suffix(history), behind + lm_.backoff(history));
    }
    auto [found, is_new] = ids_.try_emplace(std::move(histories), int32_t(states_.size()));
    if (is_new) states_.push_back(&found->first);
    return found->second;
  }

  Lm& lm_;
  std::map<Histories, int32_t> ids_;
  std::vector<const Histories*> states_;
  IdMap step_ids_;
  std::vector<Step> steps_;
};

struct Rescoring {
  const int32_t* lm_words;  // The model's word for each of the lattice's, or -1 for one that keeps its cost
  int32_t sentence_start, sentence_end;  // -1 for a mark that the model lacks
  bool is_exact;
  size_t max_links;
};

// A word that keeps its cost clears the history.
template <class Backoff>
void rescore_with(Backoff lm, int32_t start, const Link* links, size_t count, int32_t num_nodes, const Rescoring& how,
                  LinkCopies& out, Stop stop) {
  struct Copy {
    int32_t state, node;
  };
  std::vector<std::vector<Copy>> copies(num_nodes);
  copies[0] = {{lm.state_of(start), 0}}, out.nodes = {0};
  IdMap ids;
  for (const Link* link = links; link != links + count; ++link) {
    for (Copy copy : copies[link->source]) {
      stop.check();
      float cost = 0;
      int32_t state = copy.state;
      if (link->word && how.lm_words[link->word] >= 0)
        state = lm.next(state, how.lm_words[link->word], cost);
      else if (link->word)
        state = lm.state_of(0), cost = link->lm;
      if (link->target == num_nodes - 1) {
        if (how.sentence_end >= 0) cost += lm.last_cost(state, how.sentence_end);
        state = 0;
      }
      int32_t target = ids.find_or_add(pair_key(link->target, state), [&] {
        out.nodes.push_back(link->target);
        return copies[link->target].emplace_back(Copy{state, int32_t(out.nodes.size() - 1)}).node;
      });
      if (out.links.size() == how.max_links) throw std::overflow_error("too many links");
      out.add(links, int32_t(link - links), copy.node, target).lm = cost;
    }
  }
}

template <class Lm>
void rescore_links(const Link* links, size_t count, int32_t num_nodes, Lm& lm, const Rescoring& how, LinkCopies& out,
                   Stop stop) {
  int32_t start = how.sentence_start < 0 ? 0 : lm.history_of(how.sentence_start);
  if (how.is_exact) return rescore_with(ExactBackoff<Lm>{lm}, start, links, count, num_nodes, how, out, stop);
  rescore_with(CheapestBackoff<Lm>(lm), start, links, count, num_nodes, how, out, stop);
}

inline void rescore_mapped(const Link* links, size_t count, int32_t num_nodes, const NgramScorer& scorer,
                           const Rescoring& how, LinkCopies& out, Stop stop) {
  NumberedHistories lm(scorer);
  rescore_links(links, count, num_nodes, lm, how, out, stop);
}

}  // namespace lvwfst
