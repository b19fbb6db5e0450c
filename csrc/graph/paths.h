// Questions about a graph's paths.
#pragma once

#include <deque>
#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"
#include "lm/exact_backoff.h"

namespace lvwfst {

// A state that a cycle of input epsilons reaches, or -1 if there is no such cycle.
inline int32_t find_epsilon_cycle(const FstView& fst) {
  std::vector<uint32_t> waiting(fst.num_states);
  std::vector<int32_t> ready;
  for (int32_t id = 0; id < fst.num_states; ++id)
    for (const Arc& arc : fst.state(id)) waiting[arc.next] += arc.ilabel == 0;
  for (int32_t id = 0; id < fst.num_states; ++id)
    if (!waiting[id]) ready.push_back(id);
  while (!ready.empty()) {
    State state = fst.state(ready.back());
    ready.pop_back();
    for (const Arc& arc : state)
      if (arc.ilabel == 0 && --waiting[arc.next] == 0) ready.push_back(arc.next);
  }
  for (int32_t id = 0; id < fst.num_states; ++id)
    if (waiting[id]) return id;
  return -1;
}

// Word times need each word's label to come no later than the HMM that ends the word, and none to be left over.
// Output labels up to `last_word` open a word. The states must be in breadth-first order.
inline bool words_lead_their_ends(const FstView& fst, const uint8_t* ends_word, int32_t last_word) {
  std::vector<int32_t> open_words(fst.num_states, -1);
  open_words[fst.start] = 0;
  for (int32_t id = 0; id < fst.num_states; ++id) {
    if (fst.finals[id] < INFINITY && open_words[id]) return false;
    for (const Arc& arc : fst.state(id)) {
      int32_t open = open_words[id] + (0 < arc.olabel && arc.olabel <= last_word) - ends_word[arc.ilabel];
      if (open < 0 || (open_words[arc.next] >= 0 && open_words[arc.next] != open)) return false;
      open_words[arc.next] = open;
    }
  }
  return true;
}

// The cost of the best complete path that outputs `labels`. If there is none, `matched` tells how far paths got.
// `backoff` is null unless the back-off arcs have its labels.
inline double output_cost(const FstView& fst, const int32_t* labels, int32_t count, BackoffCheck* backoff,
                          int32_t& matched) {
  struct Token {
    int32_t state, context;
    double cost;
    uint32_t visits;
    bool queued;
  };
  std::vector<Token> arrivals = {{fst.start, 0, 0, 0, false}};
  for (matched = 0;; ++matched) {
    IdMap places;
    std::vector<Token> tokens;
    std::deque<int32_t> queue;
    auto relax = [&](int32_t state, int32_t context, double cost) {
      int32_t place = places.find_or_add(pair_key(context, state), [&] { return int32_t(tokens.size()); });
      if (size_t(place) == tokens.size()) tokens.push_back({state, context, INFINITY, 0, false});
      // Pushed weights can leave a cycle of cost zero a rounding error below it.
      if (!(cost < tokens[place].cost - 1e-5)) return;
      tokens[place].cost = cost;
      if (!std::exchange(tokens[place].queued, true)) queue.push_back(place);
    };
    for (const Token& token : arrivals) relax(token.state, 0, token.cost);
    for (; !queue.empty(); queue.pop_front()) {
      tokens[queue.front()].queued = false;
      if (++tokens[queue.front()].visits > tokens.size()) return -INFINITY;
      Token token = tokens[queue.front()];
      for (const Arc& arc : fst.state(token.state)) {
        if (arc.olabel == 0)
          relax(arc.next, token.context, token.cost + arc.weight);
        else if (backoff && arc.olabel >= BackoffCheck::kFirstLabel)
          relax(arc.next, backoff->cross(token.context, arc.olabel), token.cost + arc.weight);
      }
    }
    if (matched == count) {
      double best = INFINITY;
      for (const Token& token : tokens)
        if (BackoffCheck::may_end(token.context)) best = std::fmin(best, token.cost + fst.finals[token.state]);
      return best;
    }
    arrivals.clear();
    for (const Token& token : tokens) {
      if (backoff && backoff->cross(token.context, labels[matched]) == BackoffCheck::kBarred) continue;
      for (const Arc& arc : fst.state(token.state))
        if (arc.olabel == labels[matched]) arrivals.push_back({arc.next, 0, token.cost + arc.weight, 0, false});
    }
    if (arrivals.empty()) return INFINITY;
  }
}

}  // namespace lvwfst
