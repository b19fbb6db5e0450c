// Turns a graph with one arc per HMM state back into one with one arc per HMM.
// Determinizing lets HMMs share their first states, so this walks the graph together with a prefix tree of the HMMs.
#pragma once

#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"

namespace lvwfst {

// An HMM's spine is the labels along one path through it. Its other paths, by skips and backward arcs, are left out:
// the search takes them inside the HMM.
struct Spines {
  int32_t hmms, width, labels;
  const int32_t* table;  // [hmms][width], padded with 0
};

class HmmFactoring {
 public:
  HmmFactoring(const FstView& fst, const Spines& spines, FstBuilder& out)
      : fst_(fst), out_(out), on_spine_(spines.labels + 1), ids_at_root_(fst.num_states, -1) {
    for (int32_t hmm = 0; hmm < spines.hmms; ++hmm)
      add_spine(hmm, spines.table + size_t(hmm) * spines.width, spines.width);
  }

  void run() {
    id_of({fst_.start, kRoot});
    for (size_t id = 0; id < positions_.size(); ++id) {
      Position from = positions_[id];
      follow(from, 0, 0);
      out_.finish_state(fst_.finals[from.state]);
    }
  }

 private:
  static constexpr int32_t kRoot = 0;

  struct Position {
    int32_t state, node;  // In the graph, and in the prefix tree
  };

  void add_spine(int32_t hmm, const int32_t* labels, int width) {
    int32_t node = kRoot;
    for (int step = 0; step < width && labels[step]; ++step) {
      on_spine_[labels[step]] = true;
      node = children_.find_or_add(pair_key(node, labels[step]), [&] {
        hmm_of_node_.push_back(0);
        return int32_t(hmm_of_node_.size() - 1);
      });
    }
    if (node != kRoot) hmm_of_node_[node] = hmm + 1;
  }

  // Adds an arc for each HMM that can be finished from here. `word` and `weight` are those of the way so far.
  void follow(Position from, int32_t word, float weight) {
    State state = fst_.state(from.state);
    if (from.node != kRoot && state.final < INFINITY) throw std::invalid_argument("a path ends inside an HMM");
    for (const Arc& arc : state) {
      if (arc.ilabel && !on_spine_[arc.ilabel]) continue;
      // One arc holds one word, so the first goes on an epsilon arc of its own.
      if (word && arc.olabel) return out_.arcs.push_back({0, word, weight, id_of(from)});
    }
    for (const Arc& arc : state) {
      if (arc.ilabel && !on_spine_[arc.ilabel]) continue;
      Position to{arc.next, arc.ilabel ? child(from.node, arc.ilabel) : from.node};
      int32_t hmm = arc.ilabel ? hmm_of_node_[to.node] : 0, output = word ? word : arc.olabel;
      if (hmm)
        out_.arcs.push_back({hmm, output, weight + arc.weight, id_of({arc.next, kRoot})});
      else if (arc.ilabel)
        follow(to, output, weight + arc.weight);
      else
        out_.arcs.push_back({0, output, weight + arc.weight, id_of(to)});
    }
  }

  int32_t child(int32_t node, int32_t label) {
    return children_.find_or_add(pair_key(node, label), []() -> int32_t {
      throw std::invalid_argument("a path reads tied states in an order that no HMM has");
    });
  }

  int32_t id_of(Position position) {
    auto add = [&] {
      if (positions_.size() >= kMaxStates) throw std::overflow_error("too many states");
      positions_.push_back(position);
      return int32_t(positions_.size() - 1);
    };
    if (position.node != kRoot) return ids_inside_.find_or_add(pair_key(position.node, position.state), add);
    int32_t& id = ids_at_root_[position.state];
    return id >= 0 ? id : id = add();
  }

  const FstView fst_;
  FstBuilder& out_;
  IdMap children_, ids_inside_;
  std::vector<int32_t> hmm_of_node_ = {0};  // The input label of the HMM that ends in a node, or 0
  std::vector<char> on_spine_;              // By label
  std::vector<int32_t> ids_at_root_;        // By state
  Buffer<Position> positions_;              // By new state
};

inline void factor_hmms(const FstView& fst, const Spines& spines, FstBuilder& out) {
  HmmFactoring(fst, spines, out).run();
}

}  // namespace lvwfst
