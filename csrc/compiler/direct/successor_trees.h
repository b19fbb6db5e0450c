// Builds min(det(L ∘ G)) without L ∘ G: each state of G becomes the prefix tree of the words that leave it
// (Huang, Acero and Hon, 13.1.2 to 13.1.4). A word's label goes on its last phone, where homophones part.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "compiler/direct/backoff_order.h"
#include "compiler/direct/factoring.h"
#include "compiler/direct/state_store.h"

namespace lvwfst {

// lvwfst/compiler/sources.py describes these.
struct Spellings {
  int32_t count;
  const int32_t* firsts;  // By G's input label
  const float* costs;
  const int32_t* offsets;
  const int32_t* symbols;
  int32_t first_inside;
  int32_t num_fillers;
  const int32_t* filler_symbols;
  const float* filler_costs;
  bool needs_separator;
  // Null, or [start, between words, end][without, with] for one optional silence, which is then the only filler
  const float* silence_costs;
  const float* pause_costs;  // Null, or [spellings][silence before, silence after]
};

class SuccessorTrees {
 public:
  SuccessorTrees(const FstView& grammar, const Spellings& spellings, Factoring factoring, StateStore& store)
      : grammar_(grammar), spellings_(spellings), factoring_(factoring), store_(store) {}

  // Returns the start state.
  int32_t build(int threads, Watch watch, size_t& states, size_t& arcs) {
    rank_spellings();
    std::vector<Worker> workers;
    for (int thread = 0; thread < threads; ++thread) workers.emplace_back(store_);
    StateStore::Writer& writer = workers[0].writer;
    const std::vector<int32_t> order = backoff_order(grammar_);
    roots_.resize(order.size()), paused_roots_.resize(order.size() * silence_matters_later());
    for (int32_t id : order) {
      roots_[id] = writer.reserve();
      if (!paused_roots_.empty()) paused_roots_[id] = writer.reserve();
    }
    parallel_for(order.size(), threads, watch, [&](int thread, size_t at) {
      if (at + 4 < order.size())
        grammar_.prefetch(order[at + 4]), __builtin_prefetch(grammar_.state(order[at + 2]).arcs);
      build_tree(workers[thread], order[at], false);
      if (!paused_roots_.empty()) build_tree(workers[thread], order[at], true);
    });
    const float* costs = spellings_.silence_costs;
    int32_t start =
        costs ? silence_or_none(workers[0], grammar_.start, costs[kStart], costs[kStart + 1]) : roots_[grammar_.start];
    for (const Worker& worker : workers) states += worker.writer.states, arcs += worker.writer.arcs;
    return start;
  }

  // By state of G. The second is empty unless what follows a silence has trees of its own.
  const std::vector<int32_t>& roots() const { return roots_; }
  const std::vector<int32_t>& paused_roots() const { return paused_roots_; }

 private:
  // Places in `silence_costs`
  static constexpr int kStart = 0, kEnd = 4;

  struct Leaf {
    int32_t rank, word;
    float weight;
    int32_t next;  // In G
  };

  struct Worker {
    explicit Worker(StateStore& store) : writer(store) {}
    StateStore::Writer writer;
    Buffer<Leaf> leaves;
    Buffer<Arc> arcs;  // A stack: each level of the recursion has the top of it.
  };

  struct Span {
    const int32_t* symbols;
    int32_t size;
    float cost, silence_before, silence_after;
  };

  // Whether what follows a silence costs other than what follows none, so that each tree needs a second copy
  bool silence_matters_later() const {
    const float* costs = spellings_.silence_costs;
    return costs && (spellings_.pause_costs || costs[kEnd] != costs[kEnd + 1]);
  }

  void rank_spellings() {
    std::vector<int32_t> order(spellings_.count);
    std::iota(order.begin(), order.end(), 0);
    auto start = [&](int32_t spelling) { return spellings_.symbols + spellings_.offsets[spelling]; };
    std::stable_sort(order.begin(), order.end(), [&](int32_t a, int32_t b) {
      return std::lexicographical_compare(start(a), start(a + 1), start(b), start(b + 1));
    });
    ranks_.resize(order.size());
    for (int32_t spelling : order) {
      ranks_[spelling] = int32_t(ranked_.size());
      const float none[2] = {}, *pauses = spellings_.pause_costs ? spellings_.pause_costs + 2 * size_t(spelling) : none;
      int32_t size = int32_t(start(spelling + 1) - start(spelling));
      ranked_.push_back({start(spelling), size, spellings_.costs[spelling], pauses[0], pauses[1]});
    }
  }

  void build_tree(Worker& worker, int32_t id, bool after_silence) {
    const std::vector<int32_t>& roots = after_silence ? paused_roots_ : roots_;
    State state = grammar_.state(id);
    worker.leaves.resize(0), worker.arcs.resize(0);
    for (const Arc& arc : state)
      __builtin_prefetch(&roots[arc.next]), __builtin_prefetch(spellings_.firsts + arc.ilabel);
    for (const Arc& arc : state) {
      store_.prefetch(roots[arc.next]);
      if (arc.ilabel == 0) worker.arcs.push_back({0, arc.olabel, arc.weight, roots[arc.next]});
      for (int32_t at = spellings_.firsts[arc.ilabel]; at < spellings_.firsts[arc.ilabel + 1]; ++at) {
        float cost = spellings_.costs[at] + (after_silence ? ranked_[ranks_[at]].silence_before : 0);
        worker.leaves.push_back({ranks_[at], arc.olabel, arc.weight + cost, arc.next});
      }
    }
    for (const Leaf& leaf : worker.leaves)
      store_.prefetch_parent(roots_[leaf.next]), __builtin_prefetch(ranked_[leaf.rank].symbols);
    std::sort(worker.leaves.begin(), worker.leaves.end(),
              [](const Leaf& a, const Leaf& b) { return pair_key(a.rank, a.next) < pair_key(b.rank, b.next); });
    branch(worker, worker.leaves.data(), worker.leaves.data() + worker.leaves.size(), 0);
    if (spellings_.silence_costs)
      state.final += spellings_.silence_costs[kEnd + after_silence];
    else if (id < spellings_.first_inside)
      add_fillers(worker, id);
    worker.writer.define(roots[id], {worker.arcs.data(), uint32_t(worker.arcs.size()), state.final});
  }

  void add_fillers(Worker& worker, int32_t id) {
    for (int32_t at = 0; at < spellings_.num_fillers; ++at)
      worker.arcs.push_back({spellings_.filler_symbols[at], 0, spellings_.filler_costs[at], roots_[id]});
  }

  // Pushes the arcs of the node that these leaves share at `depth`.
  void branch(Worker& worker, const Leaf* first, const Leaf* end, int depth) {
    for (const Leaf* last; first != end; first = last) {
      const Span& span = ranked_[first->rank];
      int32_t symbol = span.symbols[depth];
      last = first + 1;
      if (depth + 1 == span.size) {
        worker.arcs.push_back({symbol, first->word, first->weight, tail(worker, *first, span.size)});
        continue;
      }
      while (last != end && ranked_[last->rank].symbols[depth] == symbol) ++last;
      if (last == first + 1) {
        worker.arcs.push_back({symbol, 0, first->weight, tail(worker, *first, depth + 1)});
        continue;
      }
      size_t top = worker.arcs.size();
      branch(worker, first, last, depth + 1);
      float weight = factor_out(&worker.arcs[top], worker.arcs.data() + worker.arcs.size(), factoring_);
      worker.arcs.push_back({symbol, 0, weight, intern_top(worker, top, INFINITY)});
    }
  }

  static int32_t intern_top(Worker& worker, size_t top, float final) {
    int32_t id = worker.writer.intern({worker.arcs.data() + top, uint32_t(worker.arcs.size() - top), final});
    worker.arcs.resize(top);
    return id;
  }

  // The state that has read `depth` symbols of a word that no other word shares from here on.
  int32_t tail(Worker& worker, const Leaf& leaf, int depth) {
    const Span& span = ranked_[leaf.rank];
    int32_t next = after_word(worker, span, leaf.next);
    for (int at = span.size - 1; at >= depth; --at) {
      Arc arc{span.symbols[at], at + 1 == span.size ? leaf.word : 0, 0, next};
      next = worker.writer.intern({&arc, 1, INFINITY});
    }
    return next;
  }

  // The choice comes before any back-off, and only once.
  int32_t silence_or_none(Worker& worker, int32_t id, float without, float with) {
    if (!spellings_.num_fillers && without == 0) return roots_[id];
    size_t top = worker.arcs.size();
    worker.arcs.push_back({0, 0, without, roots_[id]});
    if (spellings_.num_fillers)
      worker.arcs.push_back(
          {spellings_.filler_symbols[0], 0, with, (paused_roots_.empty() ? roots_ : paused_roots_)[id]});
    return intern_top(worker, top, INFINITY);
  }

  int32_t after_word(Worker& worker, const Span& word, int32_t id) {
    if (spellings_.silence_costs)
      return silence_or_none(worker, id, 0,
                             spellings_.num_fillers ? spellings_.filler_costs[0] + word.silence_after : 0);
    if (!spellings_.needs_separator || id >= spellings_.first_inside) return roots_[id];
    size_t top = worker.arcs.size();
    add_fillers(worker, id);
    return intern_top(worker, top, grammar_.finals[id]);
  }

  const FstView grammar_;
  const Spellings spellings_;
  const Factoring factoring_;
  StateStore& store_;
  std::vector<int32_t> roots_, paused_roots_, ranks_;
  std::vector<Span> ranked_;
};

}  // namespace lvwfst
