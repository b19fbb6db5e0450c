// The active HMMs of a search. They advance together, so only phone ends touch the search space.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

#include "base/buffer.h"
#include "search/frame/hmm_tables.h"
#include "search/graph/place.h"
#include "search/frame/traceback.h"
#include "base/simd/kernels.h"

namespace lvwfst {

// How many HMMs pruning leaves, whatever the beam
struct ActiveLimits {
  int least, most;
};

// The HMM from whose cost the beams are measured
struct Pace {
  float cost;
  int32_t label;
};

// Each HMM is known by its label, where it leads and its context, so equal arcs into one state share their work.
// A pruned HMM keeps its slot, where it is often entered again, until enough are dead to repay compacting.
//
// A slot is a column of a table whose rows are costs, traces and so on. Each group of HMMs has a range of the slots
// and a kernel of its own. Its states take the last of the cost and trace rows, so that every group leaves by the same:
//
//   cost row   chains of 3 states   others of 3 states
//   0          -                    state 0
//   1          state 0              state 1
//   2          state 1              state 2
//   3          state 2, the exit    the exit
class HmmPool {
 public:
  HmmPool(const HmmTables& tables, const Kernels* kernels) : tables_(tables), kernels_(*kernels) {
    for (int at = 0; at < tables.num_groups; ++at) {
      Group& group = groups_.emplace_back(Group{tables.group_shapes[at]});
      cost_rows_ = std::max(cost_rows_, group.cost_rows());
    }
    lasts_one_frame_ = !tables.self_loops && groups_.size() == 1 && groups_[0].shape.is_chain;
    reallocate();
  }

  void clear() {
    for (Group& group : groups_) group.size = group.seen = group.lanes.size = 0;
    size_ = 0, cutoff_ = exit_cutoff_ = kNoCutoff, found = {};
    rebuild();
  }

  // The slot of an HMM, whose entry a token may then take for the next frame. Other slots may move.
  [[gnu::always_inline]] int32_t find(Place key) {
    size_t at = probe(key);
    entered_ = true;
    return table_[at] >= 0 ? table_[at] : add(key, at);
  }
  // GCC drops a call that only prefetches, unless it has inlined it first.
  [[gnu::always_inline]] void prefetch(Place key) const {
    __builtin_prefetch(&table_[key.hash() >> hash_shift_]);
    __builtin_prefetch(tables_.state_columns + size_t(key.label) * tables_.states);
    if (tables_.num_groups > 1) __builtin_prefetch(tables_.groups + key.label);
    if (tables_.state_loops) __builtin_prefetch(tables_.state_loops + size_t(key.label) * tables_.states);
  }
  float& entry_cost(int32_t slot) { return all_.entry[slot]; }
  int32_t& entry_trace(int32_t slot) { return all_.entry_trace[slot]; }

  // Reads one frame, and takes `shift` off every cost. Returns the best cost.
  float advance(const float* costs, float shift, Traceback& traceback) {
    float best = kInfinity;
    entered_ = false;
    for (Group& group : groups_) {
      group.lanes.size = padded(group.size);
      if (group.size) best = std::min(best, advance_group(group, costs, shift, traceback));
    }
    return best;
  }

  // Applies the beam and the limits on active HMMs, and lists the HMMs that a token can leave. Returns the beam used.
  float prune(float best, float beam, ActiveLimits limits, float exit_share) {
    exits_.resize(size_ + kLanes);
    count_active(best, beam, exit_share);
    if (found.hmms > limits.most)
      beam = histogram_beam(best, beam, limits.most);
    else if (found.hmms < limits.least)
      beam = std::max(beam, beam_keeping(best, limits.least));
    else
      return beam;
    count_active(best, beam, exit_share);
    return beam;
  }

  // The same where some paths bet on hotwords. The plain ones alone set the pace and the beam, and as many bets again
  // may stay. The best slot is that which would win after the `repayments`, which are by aside.
  float prune_with_bets(const float* repayments, float beam, ActiveLimits limits, float exit_share, Pace& pace) {
    float leading = kInfinity;
    int32_t leader = -1;
    pace.cost = kInfinity;
    bets_.clear();
    visit_slots([&](int32_t slot) {
      const float cost = all_.best[slot];
      const int32_t aside = keys_[slot].aside;
      if (cost + repayments[aside] < leading) leading = cost + repayments[aside], leader = slot;
      if (aside <= kLastPlainAside && cost < pace.cost) pace = {cost, keys_[slot].label};
      if (aside > kLastPlainAside && cost < kInfinity) bets_.push_back({cost, slot}), all_.best[slot] = kInfinity;
    });
    // Plain paths can run out, where HMMs have no loops.
    if (pace.cost == kInfinity) {
      const auto [cost, slot] = *std::min_element(bets_.begin(), bets_.end());
      pace = {cost, keys_[slot].label};
      if (leader < 0) leader = slot;
    }
    beam = prune(pace.cost, beam, limits, exit_share);
    if (bets_.empty()) return found.best_slot = leader, beam;
    for (const auto& [cost, slot] : bets_) all_.best[slot] = cost;
    if (bets_.size() > size_t(limits.most)) {
      std::nth_element(bets_.begin(), bets_.begin() + limits.most, bets_.end());
      for (size_t at = limits.most; at < bets_.size(); ++at)
        if (bets_[at].second != leader) drop(bets_[at].second);
    }
    count_active(pace.cost, beam, exit_share);
    found.best_slot = leader;
    return beam;
  }

  // Call once the exits have been read and before the next entries: slots move.
  void tidy() {
    if (lasts_one_frame_) return clear();
    if (size_ < 2 * kLanes || found.hmms * kCompactRatio > size_) return;
    size_ = 0;
    for (Group& group : groups_) compact(group), size_ += group.size;
    rebuild();
  }

  // Calls visit(slot) on every slot in use.
  template <class Visit>
  void visit_slots(Visit visit) const {
    for (const Group& group : groups_)
      for (int slot = group.lanes.first, end = slot + group.size; slot < end; ++slot) visit(slot);
  }

  // Calls visit(place, states, columns, stride) on every HMM that pruning left.
  template <class Visit>
  void visit_active(Visit visit) const {
    visit_slots([&](int32_t slot) {
      if (all_.best[slot] <= cutoff_)
        visit(keys_[slot], group_of(keys_[slot]).shape.states, all_.column + slot, all_.stride);
    });
  }

  // Calls visit(columns, stride) on every HMM that will read the next frame.
  template <class Visit>
  void visit_waiting_or_active(Visit visit) const {
    visit_slots([&](int32_t slot) {
      if (all_.best[slot] <= cutoff_ || all_.entry[slot] < kInfinity) visit(all_.column + slot, all_.stride);
    });
  }

  // Calls visit(column) on the states of the HMMs that got a slot since the last call, or of all that have one.
  // A pruned HMM counts, as it can be entered again in its old slot.
  template <class Visit>
  void visit_new_columns(bool all, Visit visit) {
    for (Group& group : groups_) {
      for (int state = 0; state < group.shape.states; ++state) {
        const int32_t* columns = group.lanes.column + state * all_.stride;
        for (int lane = all ? 0 : group.seen; lane < group.size; ++lane) visit(columns[lane]);
      }
      group.seen = group.size;
    }
  }

  // Between `advance` and `prune`, takes all tokens out of an HMM.
  void drop(int32_t slot) {
    all_.best[slot] = kInfinity;
    for (int row = 0; row < cost_rows_; ++row) all_.cost[row * all_.stride + slot] = kInfinity;
  }

  // Calls visit(int32_t&) on the trace of every token that can still matter.
  template <class Visit>
  void visit_traces(Visit visit) {
    for (const Group& group : groups_) {
      const HmmLanes& lanes = group.lanes;
      for (int lane = 0; lane < group.size; ++lane) {
        if (lanes.entry[lane] < kInfinity) visit(lanes.entry_trace[lane]);
        if (!(lanes.best[lane] <= cutoff_)) continue;
        for (int row = 0; row < group.cost_rows(); ++row)
          if (size_t at = row * lanes.stride + lane; lanes.cost[at] < kInfinity) visit(lanes.trace[at]);
      }
    }
  }

  int32_t size() const { return size_; }
  float best_cost(int32_t slot) const { return all_.best[slot]; }
  bool entered() const { return entered_; }
  int32_t exit_slot(int at) const { return exits_[at]; }
  Place place(int32_t slot) const { return keys_[slot]; }
  float exit_cost(int32_t slot) const { return all_.exit[slot]; }
  int32_t exit_trace(int32_t slot) const { return all_.exit_trace[slot]; }

  // Of the best token, until `tidy`.
  int32_t best_trace() const {
    const HmmLanes& lanes = group_of(keys_[found.best_slot]).lanes;
    size_t at = found.best_slot - lanes.first;
    float best = lanes.best[at];
    for (int state = 1; state < lanes.states && lanes.cost[at] != best; ++state) at += lanes.stride;
    return lanes.trace[at];
  }

  ActiveCounts found{};
  // Prunes nothing, and yet is finite, so that the other beams can be shares of it.
  static constexpr float kOpenBeam = 1e4f;

 private:
  static constexpr float kCompactRatio = 1.8f;
  // Stands in for an infinite cut-off, so that dead tokens still fall outside it.
  static constexpr float kNoCutoff = 1e30f;
  struct Word {
    unsigned char bytes[4];
  };

  struct Group {
    GroupShape shape;
    int size = 0, capacity = 4 * kLanes;
    int seen = 0;      // By `visit_new_columns`
    HmmLanes lanes{};  // Its own part of the table
    // A chain leaves from its last state. Any other HMM has a row for the token that leaves.
    int cost_rows() const { return shape.states + !shape.is_chain; }
  };

  static int padded(int size) { return (size + kLanes - 1) / kLanes * kLanes; }
  // Costs, traces and score columns, then the entry, its trace, the best cost, the matrix and any self-loop costs.
  int rows() const { return 2 * cost_rows_ + tables_.states + 4 + (tables_.state_loops ? tables_.states : 0); }

  int group_number(Place key) const { return tables_.num_groups > 1 ? tables_.groups[key.label] : 0; }
  const Group& group_of(Place key) const { return groups_[group_number(key)]; }

  [[gnu::always_inline]] size_t probe(Place key) const {
    size_t at = key.hash() >> hash_shift_;
    while (table_[at] >= 0 && !(keys_[table_[at]] == key)) at = (at + 1) & table_mask_;
    return at;
  }

  [[gnu::always_inline]] int32_t add(Place key, size_t at) {
    Group& group = groups_[group_number(key)];
    if (size_ == limit_ || group.size == group.capacity) {
      make_room(group);
      at = probe(key);
    }
    int32_t slot = table_[at] = group.lanes.first + group.size++;
    ++size_;
    if (slot % kLanes == 0) blank_out(slot);
    keys_[slot] = key;
    const int32_t* columns = tables_.state_columns + size_t(key.label) * tables_.states;
    for (int state = 0, end = group.shape.states; state < end; ++state)
      all_.column[state * all_.stride + slot] = columns[state];
    if (!group.shape.is_chain) all_.matrix[slot] = tables_.matrices[key.label];
    if (!group.shape.is_chain || !tables_.state_loops) return slot;
    const float* loops = tables_.state_loops + size_t(key.label) * tables_.states;
    for (int state = 0, end = group.shape.states; state < end; ++state)
      all_.loop[state * all_.stride + slot] = loops[state];
    return slot;
  }

  [[gnu::noinline]] void make_room(Group& group) {
    if (group.size == group.capacity) group.capacity *= 2, reallocate();
    rebuild();
  }

  // Makes the slots from `first` to the end of its vector dead.
  void blank_out(int first) {
    int count = kLanes - first % kLanes;
    std::fill_n(all_.best + first, count, kInfinity);
    std::fill_n(all_.entry + first, count, kInfinity);
  }

  float advance_group(const Group& group, const float* costs, float shift, Traceback& traceback) {
    if (lasts_one_frame_) return kernels_.advance_chains(group.lanes, costs, -kInfinity, shift, nullptr);
    const GroupShape& shape = group.shape;
    // Most tokens lie near the edge of the beam, and one that loses there would hardly get out of its phone.
    Merges room{}, *merges = traceback.lattice_beam ? &room : nullptr;
    if (merges) room = traceback.room(size_t(group.lanes.size) * (shape.end_arc - shape.first_arc), exit_cutoff_);
    HmmArcs arcs{tables_.group_arcs + shape.first_arc, tables_.group_arcs + shape.end_arc, tables_.transitions,
                 tables_.scaled_loop_costs};
    float best = shape.is_chain ? kernels_.advance_chains(group.lanes, costs, cutoff_, shift, merges)
                                : kernels_.advance_any(group.lanes, arcs, costs, cutoff_, shift, merges);
    if (merges) traceback.keep(room);
    return best;
  }

  // Moves the HMMs that pruning left to the front of their group.
  void compact(Group& group) {
    const HmmLanes& lanes = group.lanes;
    int32_t* kept = exits_.data();
    int count = 0;
    for (int lane = 0; lane < group.size; ++lane) {
      kept[count] = lane;
      count += lanes.best[lane] <= cutoff_;
    }
    auto move = [&](auto* values, int rows) {
      for (; rows--; values += lanes.stride)
        for (int at = 0; at < count; ++at) values[at] = values[kept[at]];
    };
    move(lanes.cost, group.cost_rows()), move(lanes.trace, group.cost_rows()), move(lanes.column, lanes.states);
    move(lanes.entry, 1), move(lanes.entry_trace, 1), move(lanes.best, 1), move(lanes.matrix, !group.shape.is_chain);
    move(keys_.data() + lanes.first, 1);
    if (lanes.loop && group.shape.is_chain) move(lanes.loop, lanes.states);
    group.size = count, group.seen = std::min(group.seen, count);
  }

  // The table is sized to the HMMs that are active now, so that it stays in the nearest cache.
  void rebuild() {
    int bits = 6;
    while ((size_t(1) << bits) < size_t(size_) * 8) ++bits;
    table_.assign(size_t(1) << bits, -1);
    hash_shift_ = 64 - bits, table_mask_ = table_.size() - 1;
    limit_ = int(std::min<size_t>(INT32_MAX, table_.size() * 3 / 8));
    visit_slots([&](int32_t slot) {
      size_t at = keys_[slot].hash() >> hash_shift_;
      while (table_[at] >= 0) at = (at + 1) & table_mask_;
      table_[at] = slot;
    });
    for (const Group& group : groups_)
      if (group.size % kLanes) blank_out(group.lanes.first + group.size);
  }

  // Gives each group its capacity, keeping what it holds.
  void reallocate() {
    size_t capacity = 0;
    for (const Group& group : groups_) capacity += group.capacity;
    if (capacity > 1 << 29) throw std::bad_alloc();
    // The odd stride keeps the rows from falling into the same cache sets.
    size_t stride = (capacity | kLanes) + 4 * kLanes;
    std::unique_ptr<Word[]> memory(new Word[rows() * stride + kLanes]());
    Word* base = memory.get() + -reinterpret_cast<uintptr_t>(memory.get()) / sizeof(Word) % kLanes;
    std::vector<Place> keys(capacity);
    int first = 0;
    for (Group& group : groups_) {
      for (int row = 0; group.size && row < rows(); ++row)
        std::copy_n(base_ + row * all_.stride + group.lanes.first, group.size, base + row * stride + first);
      std::copy_n(keys_.begin() + group.lanes.first, group.size, keys.begin() + first);
      group.lanes = lanes_at(base, stride, first, group.shape.states, group.cost_rows());
      first += group.capacity;
    }
    memory_.swap(memory), keys_.swap(keys), base_ = base;
    all_ = lanes_at(base, stride, 0, tables_.states, cost_rows_);
  }

  // The table from the slot `first` on, with the last `own_rows` of its cost and trace rows.
  HmmLanes lanes_at(Word* base, size_t stride, int first, int states, int own_rows) const {
    HmmLanes lanes{};
    lanes.states = states, lanes.first = first, lanes.stride = stride;
    Word* next = base + first;
    auto take = [&](auto*& field, int skipped, int count) {
      field = reinterpret_cast<std::remove_reference_t<decltype(field)>>(next + skipped * stride);
      next += count * stride;
    };
    take(lanes.cost, cost_rows_ - own_rows, cost_rows_), take(lanes.trace, cost_rows_ - own_rows, cost_rows_);
    take(lanes.column, 0, tables_.states);
    take(lanes.entry, 0, 1), take(lanes.entry_trace, 0, 1), take(lanes.best, 0, 1), take(lanes.matrix, 0, 1);
    if (tables_.state_loops) take(lanes.loop, 0, tables_.states);
    lanes.exit = lanes.cost + (own_rows - 1) * stride, lanes.exit_trace = lanes.trace + (own_rows - 1) * stride;
    return lanes;
  }

  void count_active(float best, float beam, float exit_share) {
    cutoff_ = std::min(best + beam, kNoCutoff);
    exit_cutoff_ = std::min(best + beam * exit_share, kNoCutoff);
    found = {0, 0, 0, -1};
    for (const Group& group : groups_)
      if (group.size) kernels_.count_active(group.lanes, best, cutoff_, exit_cutoff_, exits_.data(), found);
  }

  // The widest beam, to within a bin, that keeps at most `max_active` HMMs; the best bin always stays.
  float histogram_beam(float best, float beam, int max_active) const {
    constexpr int kBins = 256;
    float range = beam;
    if (range > 1000) {
      range = 0;
      visit_slots([&](int32_t slot) {
        if (all_.best[slot] <= cutoff_) range = std::max(range, all_.best[slot] - best);
      });
    }
    float per_cost = kBins / std::max(range, 1e-6f);
    int counts[kBins + 1] = {};
    visit_slots([&](int32_t slot) {
      ++counts[int(std::min(float(kBins), std::max(0.f, (all_.best[slot] - best) * per_cost)))];
    });
    int bins = 1;
    for (int kept = counts[0]; bins < kBins && kept + counts[bins] <= max_active;) kept += counts[bins++];
    return std::min(beam, bins / per_cost);
  }

  // The beam that keeps `count` HMMs. With fewer alive it is open, so that the next frame may enter more.
  float beam_keeping(float best, int count) {
    costs_.clear();
    visit_slots([&](int32_t slot) {
      if (all_.best[slot] < kNoCutoff) costs_.push_back(all_.best[slot]);
    });
    if (costs_.size() <= size_t(count)) return kOpenBeam;
    std::nth_element(costs_.begin(), costs_.begin() + count - 1, costs_.end());
    // The sum of this and `best` must not round to below that HMM's cost.
    return std::min(costs_[count - 1] - best + 1e-3f, kOpenBeam);
  }

  const HmmTables tables_;
  const Kernels& kernels_;
  std::vector<Group> groups_;
  HmmLanes all_{};  // The whole table, by slot
  std::unique_ptr<Word[]> memory_;
  Word* base_ = nullptr;
  int cost_rows_ = 0;
  int size_ = 0, limit_ = 0, hash_shift_ = 0;  // `size_` is that of all groups together.
  size_t table_mask_ = 0;
  float cutoff_ = kNoCutoff, exit_cutoff_ = kNoCutoff;
  bool entered_ = false, lasts_one_frame_ = false;
  std::vector<Place> keys_;
  std::vector<int32_t> table_;
  Buffer<int32_t> exits_;
  std::vector<float> costs_;                     // For `beam_keeping`
  std::vector<std::pair<float, int32_t>> bets_;  // The cost and the slot of each
};

}  // namespace lvwfst
