// Drives a search graph one token at a time, for a model whose scores depend on the tokens so far. Nothing is pruned.
//
// A token is a word piece, a letter or a phone. Blanks and repeats are the driver's own affair. A string of tokens may
// be read as words in several ways, so what it leads to is a set of paths.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <vector>

#include "base/row_table.h"
#include "search/graph/search_graph.h"

namespace lvwfst {

struct Path {
  Place place;  // Its label is 0.
  float cost;   // The weights of its arcs, with the word scorers' costs, less what hotwords have given or lent it
};

// Gathers the best path into each place.
class PathSet {
 public:
  explicit PathSet(SearchGraph& graph) : graph_(graph) {}

  void add(Place place, float cost) {
    const int32_t row[] = {place.state, place.context, place.aside};
    const size_t at = places_.find_or_add(row);
    if (at == paths_.size()) paths_.push_back({place, INFINITY});
    if (!(cost < paths_[at].cost)) return;
    paths_[at].cost = cost;
    waiting_.push_back({paths_[at], at, epsilons_taken_});
  }

  void add_across(const Path& from, const Arc& arc, bool is_emitting) {
    const Crossing crossing = graph_.cross(from.place, arc, is_emitting);
    for (const Boost& way : {crossing.fork.plain, crossing.fork.betting})
      if (way.node != kNoNode) add({0, arc.next, crossing.context, way.node}, from.cost + crossing.weight - way.gain);
  }

  // The paths, and all that their epsilon arcs lead to
  std::vector<Path> closed() {
    for (; !waiting_.empty(); waiting_.pop_front()) {
      const Waiting due = waiting_.front();
      if (paths_[due.at].cost < due.path.cost) continue;
      if (due.epsilons_taken > graph_.num_states) report_damage("it has a cycle of input epsilons");
      epsilons_taken_ = due.epsilons_taken + 1;
      const StateArcs arcs = graph_.arcs_of(due.path.place.state);
      for (const Arc* arc = arcs.epsilons; arc != arcs.epsilons_end; ++arc) add_across(due.path, *arc, false);
    }
    return paths_;
  }

 private:
  struct Waiting {
    Path path;
    size_t at, epsilons_taken;
  };

  SearchGraph& graph_;
  RowTable places_{3};
  std::vector<Path> paths_;
  std::deque<Waiting> waiting_;  // Those whose epsilon arcs are still to be followed
  size_t epsilons_taken_ = 0;    // In a row, by the paths that are being added
};

inline std::vector<Path> start_paths(SearchGraph& graph) {
  PathSet reached(graph);
  reached.add(graph.start(), 0);
  return reached.closed();
}

// Empty if the token cannot follow.
inline std::vector<Path> paths_after(SearchGraph& graph, const std::vector<Path>& paths, int32_t token) {
  PathSet reached(graph);
  for (const Path& path : paths) {
    const StateArcs arcs = graph.arcs_of(path.place.state);
    for (const Arc* arc = arcs.emitting; arc != arcs.emitting_end; ++arc) {
      graph.check_input(arc->ilabel);
      if (graph.inputs.units[arc->ilabel] == token) reached.add_across(path, *arc, true);
    }
  }
  return reached.closed();
}

// Of the best path that may end here, or infinity.
inline float best_final_cost(SearchGraph& graph, const std::vector<Path>& paths) {
  const float* repayments = graph.repayments();
  float best = INFINITY;
  for (const Path& path : paths)
    best = std::min(best, path.cost + graph.final_cost(path.place) + (repayments ? repayments[path.place.aside] : 0));
  return best;
}

}  // namespace lvwfst
