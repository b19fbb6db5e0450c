// Joins the traceback and the word scorers to the tokens that keep their records and contexts alive.
#pragma once

#include "search/frame/hmm_pool.h"
#include "search/frame/traceback.h"

namespace lvwfst {

inline void collect_traceback(Traceback& traceback, HmmPool& pool, int32_t& best) {
  traceback.collect([&](auto visit) { visit(best), pool.visit_traces(visit); });
}

// Keeps only what leads to `last`.
inline void collect_toward(Traceback& traceback, int32_t& last) {
  traceback.collect([&](auto visit) { visit(last); });
}

inline std::vector<Record> settle_traceback(Traceback& traceback, HmmPool& pool, int32_t best) {
  return traceback.settle([&](auto visit) { visit(best), pool.visit_traces(visit); });
}

template <class Scorers>
void collect_contexts(Scorers& scorers, const HmmPool& pool) {
  scorers.collect([&](auto keep) { pool.visit_slots([&](int32_t slot) { keep(pool.place(slot).context); }); });
}

}  // namespace lvwfst
