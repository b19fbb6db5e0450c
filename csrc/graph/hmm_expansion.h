// Turns a graph with one arc per HMM into one with one arc per frame, as Kaldi's decoders read it.
#pragma once

#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"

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
};

// HMMs that end alike and lead to the same state share their last states.
class HmmExpansion {
 public:
  HmmExpansion(const FstView& fst, const HmmShapes& hmms, FstBuilder& out)
      : fst_(fst), hmms_(hmms), exit_(hmms.states), out_(out), sole_hmm_(fst.num_states, kUnreached) {}

  void run() {
    find_sole_endings();
    for (int32_t id = 0; id < fst_.num_states; ++id) {
      if (int32_t hmm = sole_hmm_[id]; hmm >= 0 && last_loop(hmm) < INFINITY)
        out_.arcs.push_back({label(hmm, last(hmm)), 0, last_loop(hmm), id});
      for (const Arc& arc : fst_.state(id)) {
        if (arc.ilabel)
          enter({arc.ilabel - 1, 0, arc.next}, arc.olabel, arc.weight);
        else
          out_.arcs.push_back(arc);
      }
      out_.finish_state(fst_.finals[id]);
    }
    for (size_t at = 0; at < inner_.size(); ++at) {
      auto [hmm, from, next] = inner_[at];
      for (int to = 0; to < exit_; ++to)
        if (cost(hmm, from, to) < INFINITY) enter({hmm, to, next}, 0, cost(hmm, from, to));
      if (cost(hmm, from, exit_) < INFINITY) out_.arcs.push_back({0, 0, cost(hmm, from, exit_), next});
      out_.finish_state(INFINITY);
    }
  }

 private:
  static constexpr int32_t kUnreached = -1, kMixed = -2;

  struct Inner {
    int32_t hmm, state, next;
  };

  // A graph state that is only ever reached from one kind of last HMM state can take over that state's self-loop,
  // which saves the decoder an epsilon arc.
  void find_sole_endings() {
    sole_hmm_[fst_.start] = kMixed;
    for (int32_t id = 0; id < fst_.num_states; ++id) {
      for (const Arc& arc : fst_.state(id)) {
        int32_t hmm = arc.ilabel - 1, &sole = sole_hmm_[arc.next];
        bool fits = hmm >= 0 && last(hmm) >= 0 && sole != kMixed &&
                    (sole == kUnreached || ending(sole, last(sole)) == ending(hmm, last(hmm)));
        sole = fits ? hmm : kMixed;
      }
    }
  }

  void enter(Inner to, int32_t word, float weight) {
    if (to.state == last(to.hmm) && (sole_hmm_[to.next] >= 0 || last_loop(to.hmm) == INFINITY))
      return out_.arcs.push_back({label(to.hmm, to.state), word, weight + cost(to.hmm, to.state, exit_), to.next});
    int32_t id = ids_.find_or_add(pair_key(ending(to.hmm, to.state), to.next), [&] {
      if (fst_.num_states + inner_.size() >= kMaxStates) throw std::overflow_error("too many states");
      inner_.push_back(to);
      return int32_t(fst_.num_states + inner_.size() - 1);
    });
    out_.arcs.push_back({label(to.hmm, to.state), word, weight, id});
  }

  int32_t label(int32_t hmm, int state) const { return hmms_.columns[hmm * hmms_.states + state] + 1; }
  int32_t ending(int32_t hmm, int state) const { return hmms_.endings[hmm * hmms_.states + state]; }
  int last(int32_t hmm) const { return hmms_.last_states[hmms_.topologies[hmm]]; }
  float last_loop(int32_t hmm) const { return cost(hmm, last(hmm), last(hmm)); }
  float cost(int32_t hmm, int from, int to) const {
    return hmms_.transitions[(size_t(hmms_.topologies[hmm]) * hmms_.states + from) * (hmms_.states + 1) + to];
  }

  const FstView fst_;
  const HmmShapes hmms_;
  const int exit_;
  FstBuilder& out_;
  std::vector<int32_t> sole_hmm_;
  Buffer<Inner> inner_;
  IdMap ids_;
};

inline void expand_hmms(const FstView& fst, const HmmShapes& hmms, FstBuilder& out) {
  HmmExpansion(fst, hmms, out).run();
}

}  // namespace lvwfst
