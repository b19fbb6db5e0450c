// The direct engine's passes. Each replaces the graph that the one before left.
#pragma once

#include "compiler/direct/context_expansion.h"
#include "compiler/direct/store_layout.h"
#include "compiler/direct/successor_trees.h"

namespace lvwfst {

// A state between words, where a slot can be joined to the graph. lvwfst/graph/slot_ports.py has the picture.
struct Port {
  int32_t grammar_state;
  int32_t after_silence;  // Whether an optional silence has just been read
  int32_t row;            // The phone that waits for its right context, or -1
  int32_t state;
};

class DirectEngine {
 public:
  DirectEngine(Factoring factoring, int threads, Watch watch)
      : factoring_(factoring), threads_(threads), watch_(watch) {}

  // The seeds, and after them all ports of the watched states. A state is -1 if the graph has lost it.
  std::vector<Port> ports;
  int32_t reached = 0;  // As in `Numbering`

  void build_lg(const FstView& grammar, const Spellings& spellings, size_t& states, size_t& arcs) {
    is_large_ = grammar.offsets[grammar.num_states] > 1 << 18;
    return_freed_memory_if_large();
    store_ = std::make_unique<StateStore>(true);
    SuccessorTrees trees(grammar, spellings, factoring_, *store_);
    start_ = trees.build(threads_, watch_, states, arcs);
    roots_[0] = trees.roots(), roots_[1] = trees.paused_roots();
    store_->seal();
  }

  // Seeds are built even where the start does not lead to them.
  void want_ports(const int32_t* watched, size_t num_watched, const Port* seeds, size_t num_seeds) {
    bool has_paused_roots = !roots_[1].empty();
    ports.assign(seeds, seeds + (num_seeds_ = num_seeds));
    for (Port& port : ports) port.state = roots_[port.after_silence && has_paused_roots].at(port.grammar_state);
    for (const int32_t* id = watched; id != watched + num_watched; ++id)
      for (int32_t paused = 0; paused <= has_paused_roots; ++paused)
        ports.push_back({*id, paused, ContextExpansion::kIdle, roots_[paused].at(*id)});
  }

  void expand_context(const ContextRule& rule) {
    using Junction = ContextExpansion::Junction;
    const std::vector<Port> watched(ports.begin() + num_seeds_, ports.end());
    IdMap place_in_watched;
    for (size_t at = 0; at < watched.size(); ++at) place_in_watched.add(watched[at].state, int32_t(at));
    ports.resize(num_seeds_);
    std::vector<Junction> seeds;
    for (const Port& port : ports) seeds.push_back({port.row, port.state, 0});
    auto note = [&](const Junction& found) {
      if (int32_t at = place_in_watched.find(found.source); at >= 0)
        ports.push_back({watched[at].grammar_state, watched[at].after_silence, found.row, found.id});
    };
    return_freed_memory_if_large();
    auto expanded = std::make_unique<StateStore>(false);
    start_ = ContextExpansion(*store_, rule, factoring_, *expanded, roots_[0].size() + roots_[1].size())
                 .build(start_, seeds, threads_, watch_, note);
    for (size_t at = 0; at < num_seeds_; ++at) ports[at].state = seeds[at].id;
    store_ = std::move(expanded);
    store_->seal();
  }

  void finish(Layout layout, FstBuilder& out) {
    std::vector<int32_t> seeds;
    for (size_t at = 0; at < num_seeds_; ++at) seeds.push_back(ports[at].state);
    return_freed_memory_if_large();
    StoreLayout source(*store_, out);
    reached = number_states(source, start_, seeds, layout, watch_);
    for (Port& port : ports) port.state = source.new_id(port.state);
    source.move_arcs(watch_);
    store_.reset();
  }

 private:
  // It takes milliseconds, which is more than a slot's values take to compile.
  void return_freed_memory_if_large() const {
    if (is_large_) return_freed_memory();
  }

  const Factoring factoring_;
  const int threads_;
  const Watch watch_;
  std::unique_ptr<StateStore> store_;
  std::vector<int32_t> roots_[2];  // Of LG, by whether a silence came before, and then by state of G
  size_t num_seeds_ = 0;
  int32_t start_ = 0;
  bool is_large_ = false;
};

}  // namespace lvwfst
