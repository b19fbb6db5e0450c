// Turns a graph with one arc per HMM state back into one with one arc per HMM.
// Determinizing lets HMMs share their first states, so this walks the graph together with a prefix tree of the HMMs.
#pragma once

#include <vector>

#include "graph/new_states.h"

namespace lvwfst {

// An HMM's spine is the labels along one path through it. Its other paths, by skips and backward arcs, are left out:
// the search takes them inside the HMM.
struct HmmFactoring {
  static constexpr int32_t kRoot = 0;

  struct Place {
    int32_t state, node;  // In the graph, and in the prefix tree
  };

  void add_spine(int32_t hmm, const int32_t* labels, int width) {
    int32_t node = kRoot;
    for (int step = 0; step < width && labels[step]; ++step) {
      on_spine[labels[step]] = true;
      node = children.find_or_add(pair_key(node, labels[step]), [&] {
        hmm_of_node.push_back(0);
        return int32_t(hmm_of_node.size() - 1);
      });
    }
    if (node != kRoot) hmm_of_node[node] = hmm + 1;
  }

  // Adds an arc for each HMM that can be finished from here. `word` and `weight` are those of the way so far.
  void follow(Place from, int32_t word, float weight) {
    State state = fst.state(from.state);
    if (from.node != kRoot && state.final < INFINITY) throw std::invalid_argument("a path ends inside an HMM");
    for (const Arc& arc : state) {
      if (arc.ilabel && !on_spine[arc.ilabel]) continue;
      // One arc holds one word, so the first goes on an epsilon arc of its own.
      if (word && arc.olabel) return out.arcs.push_back({0, word, weight, id_of(from)});
    }
    for (const Arc& arc : state) {
      if (arc.ilabel && !on_spine[arc.ilabel]) continue;
      Place to{arc.next, arc.ilabel ? children.find(pair_key(from.node, arc.ilabel)) : from.node};
      if (to.node < 0) throw std::invalid_argument("a path reads tied states in an order that no HMM has");
      int32_t output = word ? word : arc.olabel;
      if (!arc.ilabel)
        out.arcs.push_back({0, output, weight + arc.weight, id_of(to)});
      else if (hmm_of_node[to.node])
        out.arcs.push_back({hmm_of_node[to.node], output, weight + arc.weight, id_of({arc.next, kRoot})});
      else
        follow(to, output, weight + arc.weight);
    }
  }

  int32_t id_of(Place place) { return states.id_of(pair_key(place.node, place.state), place); }

  const FstView fst;
  FstBuilder& out;
  std::vector<char> on_spine;              // By label
  std::vector<int32_t> hmm_of_node = {0};  // The input label of the HMM that ends in a node, or 0
  IdMap children = {};
  NewStates<Place> states{std::vector<int32_t>(fst.num_states, -1)};
};

// `spines` is [hmms][width], padded with 0. The graph's input labels run up to `labels`.
inline void factor_hmms(const FstView& fst, const int32_t* spines, int hmms, int width, int labels, FstBuilder& out) {
  HmmFactoring factoring{fst, out, std::vector<char>(labels + 1)};
  for (int32_t hmm = 0; hmm < hmms; ++hmm) factoring.add_spine(hmm, spines + size_t(hmm) * width, width);
  factoring.id_of({fst.start, HmmFactoring::kRoot});
  for (size_t id = 0; id < factoring.states.places.size(); ++id) {
    const HmmFactoring::Place from = factoring.states.places[id];
    factoring.follow(from, 0, 0);
    out.finish_state(fst.finals[from.state]);
  }
}

}  // namespace lvwfst
