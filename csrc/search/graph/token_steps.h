// Steps a search graph one unit at a time, for a driver that reads no frames. Nothing is pruned.
//
// A unit is a word piece, a letter or a phone. Blanks and repeats are the driver's own affair. A string of units may
// be read as words in several ways, so what it leads to is a set of paths.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/row_table.h"
#include "search/graph/search_graph.h"

namespace lvwfst {

struct Path {
  Place place;    // Its label is 0.
  float cost;     // The weights of its arcs, with the word scorers' costs, less what hotwords have given or lent it
  int32_t trace;  // For the driver's notes
};

using Paths = std::vector<Path>;

// What a driver adds to each step, and keeps of it. These notes add and keep nothing.
struct NoNotes {
  // `to` has come from `from` across `arc`, and has gained `gain` from hotwords.
  void note(const Path& from, const Arc& arc, const Crossing& crossing, float gain, Path& to) {}
  // Two paths meet in one place.
  void join(Path& held, const Path& other) {
    if (other.cost < held.cost) held = other;
  }
};

// Gathers the best path into each place.
template <class Notes>
class PathSet {
 public:
  PathSet(SearchGraph& graph, Notes& notes) : graph_(graph), notes_(notes) {}

  void add(const Path& path) {
    const int32_t row[] = {path.place.state, path.place.context, path.place.aside};
    const size_t at = places_.find_or_add(row);
    if (at == paths_.size()) paths_.push_back({path.place, INFINITY, -1});
    const bool is_better = path.cost < paths_[at].cost;
    notes_.join(paths_[at], path);
    if (is_better) waiting_.push_back({at, path.cost, epsilons_taken_});
  }

  void add_after(const Paths& paths, int32_t unit) {
    for (const Path& path : paths) {
      const StateArcs arcs = graph_.arcs_of(path.place.state);
      for (const Arc* arc = arcs.emitting; arc != arcs.emitting_end; ++arc) {
        graph_.check_input(arc->ilabel);
        if (graph_.inputs.units[arc->ilabel] == unit) add_across(path, *arc, true);
      }
    }
  }

  // The paths that were added
  Paths take() { return std::move(paths_); }

  // Those, and all that their epsilon arcs lead to
  Paths closed() {
    for (size_t next = 0; next < waiting_.size(); ++next) {
      const Waiting due = waiting_[next];
      const Path path = paths_[due.at];
      if (path.cost < due.cost) continue;
      if (due.epsilons_taken > graph_.num_states) report_damage("it has a cycle of input epsilons");
      epsilons_taken_ = due.epsilons_taken + 1;
      const StateArcs arcs = graph_.arcs_of(path.place.state);
      for (const Arc* arc = arcs.epsilons; arc != arcs.epsilons_end; ++arc) add_across(path, *arc, false);
    }
    return take();
  }

 private:
  struct Waiting {
    size_t at;
    float cost;
    size_t epsilons_taken;
  };

  void add_across(const Path& from, const Arc& arc, bool is_emitting) {
    const Crossing crossing = graph_.cross(from.place, arc, is_emitting);
    for (const Boost& way : {crossing.fork.plain, crossing.fork.betting}) {
      if (way.node == kNoNode) continue;
      Path to = {{0, arc.next, crossing.context, way.node}, from.cost + crossing.weight - way.gain, from.trace};
      notes_.note(from, is_emitting ? arc : Arc{0, arc.olabel, arc.weight, arc.next}, crossing, way.gain, to);
      if (to.cost < INFINITY) add(to);
    }
  }

  SearchGraph& graph_;
  Notes& notes_;
  RowTable places_{3};
  Paths paths_;
  std::vector<Waiting> waiting_;  // Those whose epsilon arcs are to be followed
  size_t epsilons_taken_ = 0;     // In a row, by the paths that are being added
};

template <class Notes = NoNotes>
Paths start_paths(SearchGraph& graph, Notes&& notes = {}) {
  PathSet reached(graph, notes);
  reached.add({graph.start(), 0, -1});
  return reached.closed();
}

// Empty if the unit cannot follow.
template <class Notes = NoNotes>
Paths paths_after(SearchGraph& graph, const Paths& paths, int32_t unit, Notes&& notes = {}) {
  PathSet reached(graph, notes);
  reached.add_after(paths, unit);
  return reached.closed();
}

// What a path pays back of the hotwords' loans if it ends. It is infinite for a bet that is still open.
inline float repayment(const SearchGraph& graph, const Path& path) {
  return graph.repayments() ? graph.repayments()[path.place.aside] : 0;
}

// Of the best path that may end here, or infinity.
inline float best_final_cost(SearchGraph& graph, const Paths& paths) {
  float best = INFINITY;
  for (const Path& path : paths)
    best = std::min(best, path.cost + graph.final_cost(path.place) + repayment(graph, path));
  return best;
}

}  // namespace lvwfst
