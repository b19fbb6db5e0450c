// Turns a graph with one arc per HMM into one with one arc per frame, as Kaldi's decoders read it.
#pragma once

#include <vector>

#include "graph/new_states.h"

namespace lvwfst {

// Indexed by input label - 1.
struct HmmShapes {
  int states;
  const int32_t* columns;
  const int32_t* endings;  // [HMMs][states]: equal where two HMMs are the same from that state on
  // [matrices]: the only state that leaves the HMM, if it leads to no other state; otherwise -1
  const int32_t* last_states;
  const int32_t* topologies;
  const float* transitions;

  int32_t label(int32_t hmm, int state) const { return columns[hmm * states + state] + 1; }
  int32_t ending(int32_t hmm, int state) const { return endings[hmm * states + state]; }
  int last(int32_t hmm) const { return last_states[topologies[hmm]]; }
  float last_loop(int32_t hmm) const { return cost(hmm, last(hmm), last(hmm)); }
  float cost(int32_t hmm, int from, int to) const {
    return transitions[(size_t(topologies[hmm]) * states + from) * (states + 1) + to];
  }
};

// A graph state that is only ever reached from one kind of last HMM state can take over that state's self-loop, which
// saves the decoder an epsilon arc. Returns such an HMM for each state, or a negative number.
inline std::vector<int32_t> sole_endings(const FstView& fst, const HmmShapes& hmms) {
  constexpr int32_t kUnreached = -1, kMixed = -2;
  std::vector<int32_t> sole_hmms(fst.num_states, kUnreached);
  sole_hmms[fst.start] = kMixed;
  for (const Arc& arc : State{fst.arcs, fst.offsets[fst.num_states], 0}) {
    int32_t hmm = arc.ilabel - 1, &sole = sole_hmms[arc.next];
    bool fits = hmm >= 0 && hmms.last(hmm) >= 0 && sole != kMixed &&
                (sole == kUnreached || hmms.ending(sole, hmms.last(sole)) == hmms.ending(hmm, hmms.last(hmm)));
    sole = fits ? hmm : kMixed;
  }
  return sole_hmms;
}

// The old states keep their numbers. HMMs that end alike and lead to the same state share their last states.
inline void expand_hmms(const FstView& fst, const HmmShapes& hmms, FstBuilder& out) {
  struct Inner {
    int32_t hmm, state, next;
  };
  const int exit = hmms.states;
  const std::vector<int32_t> sole_hmms = sole_endings(fst, hmms);
  NewStates<Inner> inner;
  auto enter = [&](Inner to, int32_t word, float weight) {
    const int32_t label = hmms.label(to.hmm, to.state);
    if (to.state == hmms.last(to.hmm) && (sole_hmms[to.next] >= 0 || hmms.last_loop(to.hmm) == INFINITY))
      return out.arcs.push_back({label, word, weight + hmms.cost(to.hmm, to.state, exit), to.next});
    // If this does not fit 32 bits, `finish_state` throws.
    const size_t id = size_t(fst.num_states) + inner.id_of(pair_key(hmms.ending(to.hmm, to.state), to.next), to);
    out.arcs.push_back({label, word, weight, int32_t(id)});
  };

  for (int32_t id = 0; id < fst.num_states; ++id) {
    if (int32_t hmm = sole_hmms[id]; hmm >= 0 && hmms.last_loop(hmm) < INFINITY)
      out.arcs.push_back({hmms.label(hmm, hmms.last(hmm)), 0, hmms.last_loop(hmm), id});
    for (const Arc& arc : fst.state(id)) {
      if (arc.ilabel)
        enter({arc.ilabel - 1, 0, arc.next}, arc.olabel, arc.weight);
      else
        out.arcs.push_back(arc);
    }
    out.finish_state(fst.finals[id]);
  }
  for (size_t at = 0; at < inner.places.size(); ++at) {
    const auto [hmm, from, next] = inner.places[at];
    for (int to = 0; to < exit; ++to)
      if (hmms.cost(hmm, from, to) < INFINITY) enter({hmm, to, next}, 0, hmms.cost(hmm, from, to));
    if (hmms.cost(hmm, from, exit) < INFINITY) out.arcs.push_back({0, 0, hmms.cost(hmm, from, exit), next});
    out.finish_state(INFINITY);
  }
}

}  // namespace lvwfst
