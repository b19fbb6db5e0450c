// Builds min(det(C ∘ LG)) with one arc per HMM. A state is a state of LG and the phone that still waits for its right
// context, so HMMs run one phone behind the labels and weights.
#pragma once

#include <algorithm>
#include <vector>

#include "acoustic/hmm/context_rule.h"
#include "compiler/direct/factoring.h"
#include "compiler/direct/state_store.h"

namespace lvwfst {

class ContextExpansion {
 public:
  // At the start and after a filler no phone waits.
  static constexpr int32_t kIdle = -1;

  // A state between words, and the state of LG that it stands for
  struct Junction {
    int32_t row, source, id;
  };

  // The source has about `roots` states between words.
  ContextExpansion(const StateStore& source, const ContextRule& rule, Factoring factoring, StateStore& store,
                   size_t roots)
      : source_(source),
        rule_(rule),
        factoring_{factoring.semiring == kBySum ? kBySum : kByMaximum, factoring.grid},
        store_(store),
        shards_(2 * roots / kShardIds + 1) {}

  // Returns the start state. The states between words lie on cycles, so they are found in rounds; those inside
  // words hang below them and are shared as they are made. `seeds` are junctions to make even if the start does not
  // lead to them, and get their ids. `visit` is called with every junction.
  template <class Visit>
  int32_t build(int32_t start, std::vector<Junction>& seeds, int threads, Watch watch, Visit visit) {
    std::vector<Worker> workers;
    for (int thread = 0; thread < threads; ++thread) workers.emplace_back(store_);
    int32_t first = reach(workers[0], kIdle, start);
    for (Junction& seed : seeds) seed.id = reach(workers[0], seed.row, seed.source);
    for (std::vector<Junction> round;; round.clear()) {
      for (Worker& worker : workers) {
        round.insert(round.end(), worker.found.begin(), worker.found.end());
        worker.found = std::vector<Junction>();
      }
      if (round.empty()) return first;
      std::for_each(round.begin(), round.end(), visit);
      std::sort(round.begin(), round.end(), [](const Junction& a, const Junction& b) { return a.source < b.source; });
      parallel_for(round.size(), threads, watch, [&](int thread, size_t at) {
        Worker& worker = workers[thread];
        float final = expand(worker, round[at].row, round[at].source);
        worker.writer.define(round[at].id, {worker.arcs.data(), uint32_t(worker.arcs.size()), final});
        worker.arcs.resize(0);
      });
    }
  }

 private:
  // Junctions are made in the order of their sources, so a table for each range of those stays in the cache.
  static constexpr int kShardIds = 256;

  struct Worker {
    explicit Worker(StateStore& store) : writer(store) {}
    StateStore::Writer writer;
    Buffer<Arc> arcs, choices;  // Stacks: each level of the recursion has the top of them.
    std::vector<Junction> found;
  };

  struct alignas(64) Shard {
    SpinLock lock;
    IdMap ids;
  };

  // Most states of LG are only ever reached with one row, so remembering the last is nearly always enough.
  int32_t reach(Worker& worker, int32_t row, int32_t source) {
    if (auto [made, key] = source_.wide_note(source); key == uint32_t(row + 2)) return int32_t(made);
    int32_t id;
    if (source_.is_reserved(source)) {
      Shard& shard = shards_[source / kShardIds % shards_.size()];
      std::lock_guard<SpinLock> guard(shard.lock);
      id = shard.ids.find_or_add(pair_key(row, source), [&] {
        return worker.found.emplace_back(Junction{row, source, worker.writer.reserve()}).id;
      });
    } else {
      size_t top = worker.arcs.size();
      float final = expand(worker, row, source);
      id = intern_top(worker, top, final);
    }
    if (row != kIdle) source_.set_wide_note(source, {uint32_t(id), uint32_t(row + 2)});
    return id;
  }

  static int32_t intern_top(Worker& worker, size_t top, float final) {
    int32_t id = worker.writer.intern({worker.arcs.data() + top, uint32_t(worker.arcs.size() - top), final});
    worker.arcs.resize(top);
    return id;
  }

  // Pushes a state's arcs, and returns its final weight.
  float expand(Worker& worker, int32_t row, int32_t source) {
    const PackedState state = source_.state(source);
    for (const Arc& arc : state) source_.prefetch(arc.next);
    size_t first = worker.choices.size();
    int32_t left = row == kIdle ? rule_.left_edge : rule_.left_classes[row];
    for (const Arc& arc : state) {
      if (arc.ilabel == 0) {
        int32_t next = reach(worker, row, arc.next);
        worker.arcs.push_back({0, arc.olabel, arc.weight, next});
      } else if (row != kIdle && !rule_.is_filler(arc.ilabel)) {
        int32_t next = reach(worker, rule_.row(left, arc.ilabel), arc.next);
        worker.choices.push_back({rule_.label_before(row, arc.ilabel), arc.olabel, arc.weight, next});
      }
    }
    if (row == kIdle) {
      add_fillers(worker, state);
      for (const Arc& arc : state)
        if (arc.ilabel && !rule_.is_filler(arc.ilabel)) add_first_phone(worker, rule_.row(left, arc.ilabel), arc);
    } else {
      if (source_.is_reserved(source)) add_pause(worker, row, state);
      add_by_hmm(worker, first);
    }
    worker.choices.resize(first);
    return row == kIdle ? state.final : INFINITY;
  }

  void add_fillers(Worker& worker, const PackedState& state) {
    for (const Arc& arc : state) {
      if (!rule_.is_filler(arc.ilabel)) continue;
      int32_t next = reach(worker, kIdle, arc.next);
      worker.arcs.push_back({rule_.filler_label(arc.ilabel), 0, arc.weight, next});
    }
  }

  // No HMM is read as the first phone starts to wait, so the arcs that follow it take its arc's place.
  void add_first_phone(Worker& worker, int32_t row, Arc arc) {
    if (arc.olabel || source_.is_reserved(arc.next)) {
      int32_t next = reach(worker, row, arc.next);
      return worker.arcs.push_back({0, arc.olabel, arc.weight, next});
    }
    size_t top = worker.arcs.size();
    expand(worker, row, arc.next);
    for (size_t at = top; at < worker.arcs.size(); ++at) worker.arcs[at].weight += arc.weight;
  }

  // A phone with the edge on its right must be followed by a filler or by the end.
  void add_pause(Worker& worker, int32_t row, const PackedState& state) {
    size_t top = worker.arcs.size();
    add_fillers(worker, state);
    Arc *first = worker.arcs.data() + top, *end = worker.arcs.data() + worker.arcs.size();
    float weight = first == end ? state.final : factor_out(first, end, {kByMaximum, factoring_.grid});
    if (weight == INFINITY) return;
    int32_t pause = intern_top(worker, top, state.final - weight);
    worker.choices.push_back({rule_.label_at_edge(row), 0, weight, pause});
  }

  // Determinizes: the right contexts that are tied to one HMM share an arc.
  void add_by_hmm(Worker& worker, size_t from) {
    Arc *first = worker.choices.data() + from, *end = worker.choices.data() + worker.choices.size();
    stable_sort_arcs(first, end, [](const Arc& a, const Arc& b) { return a.ilabel < b.ilabel; });
    for (Arc* last; first != end; first = last) {
      for (last = first + 1; last != end && last->ilabel == first->ilabel;) ++last;
      if (last == first + 1) {
        worker.arcs.push_back(*first);
        continue;
      }
      float weight = factor_out(first, last, factoring_);
      size_t top = worker.arcs.size();
      for (Arc* choice = first; choice != last; ++choice) add_continuation(worker, *choice);
      int32_t next = intern_top(worker, top, INFINITY);
      worker.arcs.push_back({first->ilabel, 0, weight, next});
    }
  }

  // Pushes the arcs that follow a choice. A state between words is large and shared, so an epsilon leads to it.
  void add_continuation(Worker& worker, Arc choice) {
    if (choice.olabel || store_.is_reserved(choice.next) || store_.state(choice.next).final < INFINITY)
      return worker.arcs.push_back({0, choice.olabel, choice.weight, choice.next});
    for (const Arc& arc : store_.state(choice.next))
      worker.arcs.push_back({arc.ilabel, arc.olabel, choice.weight + arc.weight, arc.next});
  }

  const StateStore& source_;
  const ContextRule rule_;
  const Factoring factoring_;
  StateStore& store_;
  std::vector<Shard> shards_;
};

}  // namespace lvwfst
