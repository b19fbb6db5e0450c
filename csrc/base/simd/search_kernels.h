// The search's kernels; kernels.h says what each does. Included once per instruction set.

float frame_costs(const float* scores, const float* loops, float scale, int columns, float* costs) {
  Floats best = splat(kInfinity);
  Ints is_nan = {};
  int at = 0;
  for (; at + kWidth <= columns; at += kWidth) {
    Floats cost = (load(loops + at) - load(scores + at)) * scale;
    store(costs + at, cost);
    best = least(best, cost);
    is_nan |= cost != cost;
  }
  float lowest = least_lane(is_nan ? splat(-kInfinity) : best);
  for (; at < columns; ++at) {
    costs[at] = (loops[at] - scores[at]) * scale;
    lowest = costs[at] != costs[at] ? -kInfinity : costs[at] < lowest ? costs[at] : lowest;
  }
  return lowest;
}

float least_of(const float* values, int count) {
  Floats best = splat(kInfinity);
  int at = 0;
  for (; at + kWidth <= count; at += kWidth) best = least(best, load(values + at));
  float lowest = least_lane(best);
  for (; at < count; ++at) lowest = values[at] < lowest ? values[at] : lowest;
  return lowest;
}

int first_at_most(const float* values, int count, float limit) {
  int at = 0;
  while (at + kWidth <= count && !at_most(load(values + at), splat(limit))) at += kWidth;
  while (at < count && !(values[at] <= limit)) ++at;
  return at;
}

void min_plus(const float* a, const float* b, int depth, int rows, int stride, float* out) {
  constexpr int kRows = 8;  // At once, so that they share the loads of b and do not wait for each other
  for (int first = 0; first < rows; first += kRows) {
    for (int at = 0; at < stride; at += kWidth) {
      Floats bests[kRows];
      for (Floats& best : bests) best = splat(kInfinity);
      for (int k = 0; k < depth; ++k)
        for (int i = 0; i < kRows; ++i)
          bests[i] = least(bests[i], load(b + k * stride + at) + a[k * stride + first + i]);
      for (int i = 0; i < kRows; ++i)
        if (first + i < rows) store(out + size_t(first + i) * stride + at, bests[i]);
    }
  }
}

// Writes a merge for each marked lane, and makes it that lane's trace.
inline void note_merges(unsigned lanes, Ints losers, Floats margins, int32_t* traces, Merges& merges) {
  for (; lanes; lanes &= lanes - 1) {
    int lane = __builtin_ctz(lanes);
    merges.records[merges.size] = {traces[lane], losers[lane], kMerge, margins[lane]};
    traces[lane] = merges.size++;
  }
}

// Self-loop costs are paid in every frame and the other transitions on exit, so a state needs only the better of itself
// and its predecessor.
template <int kStates, bool kMerges, bool kOwnLoops>
float chain_kernel(const HmmLanes hmms, const float* costs, float cutoff, float shift, Merges& merges) {
  const int states = kStates ? kStates : hmms.states;
  const Floats dead = splat(kInfinity);
  Floats frame_best = dead;
  for (int slot = 0; slot < hmms.size; slot += kWidth) {
    auto alive = load(hmms.best + slot) <= cutoff;
    Floats before = load(hmms.entry + slot), best = dead;
    Ints before_trace = load<Ints>(hmms.entry_trace + slot);
    store(hmms.entry + slot, dead);
    for (int state = 0; state < states; ++state) {
      size_t at = state * hmms.stride + slot;
      Floats own = alive ? load(hmms.cost + at) : dead;
      Ints own_trace = load<Ints>(hmms.trace + at);
      Floats cost = (least(before, own) - shift) + gather(costs, hmms.column + at);
      if constexpr (kOwnLoops) cost += load(hmms.loop + at);
      store(hmms.cost + at, cost);
      store(hmms.trace + at, before < own ? before_trace : own_trace);
      if constexpr (kMerges) {
        Floats loser = greatest(before, own), margin = loser - least(before, own);
        unsigned near = at_most(before_trace != own_trace ? margin : dead, splat(merges.beam));
        note_merges(near & at_most(loser, splat(merges.cutoff)), before < own ? own_trace : before_trace, margin,
                    hmms.trace + at, merges);
      }
      best = least(best, cost);
      before = own, before_trace = own_trace;
    }
    store(hmms.best + slot, best);
    frame_best = least(frame_best, best);
  }
  return least_lane(frame_best);
}

template <bool kOwnLoops>
float fitting_chain_kernel(const HmmLanes& hmms, const float* costs, float cutoff, float shift, Merges& own,
                           bool merges) {
  return merges             ? chain_kernel<0, true, kOwnLoops>(hmms, costs, cutoff, shift, own)
         : hmms.states == 3 ? chain_kernel<3, false, kOwnLoops>(hmms, costs, cutoff, shift, own)
                            : chain_kernel<0, false, kOwnLoops>(hmms, costs, cutoff, shift, own);
}

float advance_chains(const HmmLanes& hmms, const float* costs, float cutoff, float shift, Merges* merges) {
  Merges own = merges ? *merges : Merges{};
  float best = hmms.loop ? fitting_chain_kernel<true>(hmms, costs, cutoff, shift, own, merges)
                         : fitting_chain_kernel<false>(hmms, costs, cutoff, shift, own, merges);
  if (merges) *merges = own;
  return best;
}

struct Tokens {
  Floats cost;
  Ints trace;
};

// Keeps the better token in each lane. For a lattice, it notes a near loser that costs at most `cutoff`.
inline void keep_better(Tokens& held, Tokens other, Merges* merges, float cutoff) {
  auto wins = other.cost < held.cost;
  Tokens loser{greatest(other.cost, held.cost), wins ? held.trace : other.trace};
  held = {least(other.cost, held.cost), wins ? other.trace : held.trace};
  if (!merges) return;
  Floats margin = loser.cost - held.cost;
  unsigned near = at_most(loser.trace != held.trace ? margin : splat(kInfinity), splat(merges->beam));
  int32_t traces[kWidth];
  store(traces, held.trace);
  note_merges(near & at_most(loser.cost, splat(cutoff)), loser.trace, margin, traces, *merges);
  held.trace = load<Ints>(traces);
}

// Every state reads the last frame's tokens from a copy, so an arc may lead in any direction.
float advance_any(const HmmLanes& lanes, const HmmArcs& arcs, const float* costs, float cutoff, float shift,
                  Merges* merges) {
  const HmmLanes hmms = lanes;
  const Floats dead = splat(kInfinity);
  const float merge_cutoff = merges ? merges->cutoff : 0;
  Floats frame_best = dead;
  Tokens before[kMaxHmmStates], after[kMaxHmmStates];
  for (int slot = 0; slot < hmms.size; slot += kWidth) {
    auto alive = load(hmms.best + slot) <= cutoff;
    for (int state = 0; state < hmms.states; ++state) {
      size_t at = state * hmms.stride + slot;
      before[state] = {alive ? load(hmms.cost + at) : dead, load<Ints>(hmms.trace + at)};
    }
    const HmmArc* arc = arcs.begin;
    auto arrive = [&](int state, Tokens held, const Tokens* sources, float loser_cutoff) {
      for (; arc != arcs.end && arc->to == state; ++arc) {
        Floats cost = sources[arc->from].cost + gather(arcs.transitions + arc->offset, hmms.matrix + slot);
        keep_better(held, {cost, sources[arc->from].trace}, merges, loser_cutoff);
      }
      return held;
    };
    Tokens entering{load(hmms.entry + slot), load<Ints>(hmms.entry_trace + slot)}, none{dead, Ints{}};
    Floats best = dead;
    for (int state = 0; state < hmms.states; ++state) {
      size_t at = state * hmms.stride + slot;
      after[state] = arrive(state, state ? none : entering, before, merge_cutoff);
      after[state].cost += (gather(costs, hmms.column + at) - gather(arcs.loop_costs, hmms.column + at)) - shift;
      store(hmms.cost + at, after[state].cost), store(hmms.trace + at, after[state].trace);
      best = least(best, after[state].cost);
    }
    // These costs include the frame, whose own cut-off is not known yet.
    Tokens leaving = arrive(hmms.states, none, after, 1e30f);
    store(hmms.exit + slot, leaving.cost), store(hmms.exit_trace + slot, leaving.trace);
    store(hmms.entry + slot, dead), store(hmms.best + slot, best);
    frame_best = least(frame_best, best);
  }
  return least_lane(frame_best);
}

void count_active(const HmmLanes& lanes, float best, float cutoff, float exit_cutoff, int32_t* exits,
                  ActiveCounts& counts) {
  const HmmLanes hmms = lanes;
  ActiveCounts found = counts;
  for (int slot = 0; slot < hmms.size; slot += kWidth) {
    Floats own = load(hmms.best + slot);
    found.hmms += __builtin_popcount(at_most(own, splat(cutoff)));
    for (int state = 0; state < hmms.states; ++state)
      found.states += __builtin_popcount(at_most(load(hmms.cost + state * hmms.stride + slot), splat(cutoff)));
    if (unsigned winners = at_most(own, splat(best)); winners && found.best_slot < 0)
      found.best_slot = hmms.first + slot + __builtin_ctz(winners);
    unsigned leaving = at_most(load(hmms.exit + slot), splat(exit_cutoff));
    store(exits + found.exits, compress(lane_numbers() + (hmms.first + slot), leaving));
    found.exits += __builtin_popcount(leaving);
  }
  counts = found;
}
