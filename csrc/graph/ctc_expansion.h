// Writes out the CTC topology that the search otherwise supplies: token self-loops, blanks, and the rule that a blank
// must part two equal tokens. A state that has just read token c has all the arcs of its graph state but those of c.
// Copying them for each c would be quadratic, so a large state's arcs are cut into blocks, and two shared chains of
// epsilons lead to the blocks before and after the one that holds c.
#pragma once

#include <algorithm>
#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"

namespace lvwfst {

class CtcExpansion {
 public:
  // `fst` has the input labels column + 1, and each state's arcs sorted by them.
  CtcExpansion(const FstView& fst, int32_t blank, FstBuilder& out) : fst_(fst), blank_(blank), out_(out) {}

  void run() {
    id_of({kFree, fst_.start, 0});
    for (size_t id = 0; id < nodes_.size(); ++id) {
      Node node = nodes_[id];
      State state = fst_.state(node.state);
      const Arc* first = std::partition_point(state.begin(), state.end(), [](const Arc& arc) { return !arc.ilabel; });
      if (node.kind == kBefore || node.kind == kAfter) {
        int32_t block = node.value, neighbour = block + (node.kind == kAfter ? 1 : -1);
        copy(first + block * kBlock, first + std::min<ptrdiff_t>((block + 1) * kBlock, state.end() - first), 0);
        if (neighbour >= 0 && neighbour * kBlock < state.end() - first) link({node.kind, node.state, neighbour});
        out_.finish_state(INFINITY);
        continue;
      }
      if (node.kind == kRead) out_.arcs.push_back({node.value, 0, 0, int32_t(id)});
      if (node.kind != kBarred) out_.arcs.push_back({blank_, 0, 0, id_of({kFree, node.state, 0})});
      for (const Arc* arc = state.begin(); arc != first; ++arc)
        out_.arcs.push_back(
            {0, arc->olabel, arc->weight, id_of({node.value ? kBarred : kFree, arc->next, node.value})});
      if (node.value)
        copy_all_but(node, first, state.end());
      else
        copy(first, state.end(), 0);
      out_.finish_state(state.final);
    }
  }

 private:
  static constexpr int32_t kBlock = 64;
  // Free: after a blank. Read: in a token. Barred: past an epsilon from one. Before, After: links of the chains.
  enum Kind { kFree, kRead, kBarred, kBefore, kAfter };

  struct Node {
    Kind kind;
    int32_t state, value;  // The token, or the block
  };

  int32_t id_of(Node node) {
    return ids_.find_or_add(pair_key(node.state, uint32_t(node.value) << 3 | node.kind), [&] {
      if (nodes_.size() >= kMaxStates) throw std::overflow_error("too many states");
      nodes_.push_back(node);
      return int32_t(nodes_.size() - 1);
    });
  }

  void link(Node node) { out_.arcs.push_back({0, 0, 0, id_of(node)}); }

  void copy(const Arc* arc, const Arc* end, int32_t barred) {
    for (; arc < end; ++arc)
      if (arc->ilabel != barred)
        out_.arcs.push_back({arc->ilabel, arc->olabel, arc->weight, id_of({kRead, arc->next, arc->ilabel})});
  }

  void copy_all_but(Node node, const Arc* first, const Arc* end) {
    if (end - first <= kBlock) return copy(first, end, node.value);
    auto [low, high] = std::equal_range(first, end, Arc{node.value, 0, 0, 0},
                                        [](const Arc& a, const Arc& b) { return a.ilabel < b.ilabel; });
    int32_t from = int32_t((low - first) / kBlock), to = int32_t((high - first + kBlock - 1) / kBlock);
    copy(first + from * kBlock, low, 0);
    copy(high, first + std::min<ptrdiff_t>(to * kBlock, end - first), 0);
    if (from > 0) link({kBefore, node.state, from - 1});
    if (to * kBlock < end - first) link({kAfter, node.state, to});
  }

  const FstView fst_;
  const int32_t blank_;
  FstBuilder& out_;
  Buffer<Node> nodes_;
  IdMap ids_;
};

inline void expand_ctc(const FstView& fst, int32_t blank, FstBuilder& out) { CtcExpansion(fst, blank, out).run(); }

}  // namespace lvwfst
