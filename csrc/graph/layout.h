// Puts a graph in the order that the search reads it.
#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "graph/fst.h"

namespace lvwfst {

enum Layout { kUnsorted, kBreadthFirst, kDepthFirst };

// Epsilon arcs first, then by weight, so that the search can stop at its cut-off. State numbers play no part, as
// those of a parallel build differ from run to run.
inline void sort_for_search(Arc* begin, Arc* end) {
  stable_sort_arcs(begin, end, [](const Arc& a, const Arc& b) {
    return std::tuple(a.ilabel != 0, a.weight, a.ilabel, a.olabel) <
           std::tuple(b.ilabel != 0, b.weight, b.ilabel, b.olabel);
  });
}

struct Numbering {
  std::vector<int32_t> new_ids;  // By old id; -1 for a state that was left out
  int32_t reached;               // How many states the start reaches. They come first.
};

// Copies the states that `start` reaches, and then those that only `others` reach. `check` is called now and then, and
// may throw to stop the work.
template <class Source, class Check>
Numbering lay_out(const Source& source, int32_t start, const std::vector<int32_t>& others, size_t id_limit,
                  Layout layout, FstBuilder& out, Check check) {
  std::vector<int32_t> new_ids(id_limit, -1);
  Buffer<int32_t> order, stack;
  auto discover = [&](int32_t id) {
    if (new_ids[id] >= 0) return false;
    new_ids[id] = int32_t(order.size());
    order.push_back(id);
    source.prefetch(id);
    if (order.size() % 65536 == 0) check();
    return true;
  };
  discover(start);
  if (layout != kBreadthFirst) {
    // A state's successors get neighbouring numbers, and then each one's own successors follow.
    for (stack.push_back(start); stack.size();) {
      size_t top = stack.size() - 1;
      State state = source.state(stack[top]);
      stack.resize(top);
      for (const Arc& arc : state)
        if (discover(arc.next)) stack.push_back(arc.next);
      std::reverse(stack.begin() + top, stack.end());
    }
  }
  if (layout == kUnsorted) {
    std::sort(order.begin() + 1, order.end());
    for (size_t at = 0; at < order.size(); ++at) new_ids[order[at]] = int32_t(at);
  }
  auto copy_from = [&](size_t at) {
    for (; at < order.size(); ++at) {
      if (at % 65536 == 0) check();
      if (at + 8 < order.size()) source.prefetch(order[at + 8]);
      State state = source.state(order[at]);
      size_t first = out.arcs.size();
      for (Arc arc : state)
        if (arc.weight < INFINITY) out.arcs.push_back(arc);
      sort_for_search(out.arcs.begin() + first, out.arcs.end());
      for (Arc* arc = out.arcs.begin() + first; arc != out.arcs.end(); ++arc) {
        discover(arc->next);
        arc->next = new_ids[arc->next];
      }
      out.finish_state(state.final);
    }
    return at;
  };
  size_t reached = copy_from(0);
  for (int32_t id : others) discover(id);
  copy_from(reached);
  return {std::move(new_ids), int32_t(reached)};
}

inline Numbering lay_out_view(const FstView& fst, const std::vector<int32_t>& others, Layout layout, FstBuilder& out) {
  return lay_out(fst, fst.start, others, fst.num_states, layout, out, [] {});
}

// For each state, where its epsilon arcs and its emitting arcs begin; one last entry closes the list.
inline void index_arcs(const FstView& fst, uint32_t* index) {
  for (int32_t id = 0; id < fst.num_states; ++id) {
    uint32_t at = *index++ = fst.offsets[id];
    while (at < fst.offsets[id + 1] && fst.arcs[at].ilabel == 0) ++at;
    *index++ = at;
  }
  *index = fst.offsets[fst.num_states];
}

}  // namespace lvwfst
