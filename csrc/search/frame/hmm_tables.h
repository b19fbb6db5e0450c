// A model's HMMs as the search reads them. lvwfst/search/frame/tables.py fills these.
#pragma once

#include <cstdint>

#include "base/simd/kernels.h"

namespace lvwfst {

// What the HMMs of one group share. lvwfst/search/frame/hmm_groups.py says what makes a chain.
struct GroupShape {
  int32_t states, is_chain;
  int32_t first_arc, end_arc;  // In `group_arcs`
};

// An HMM's look-ahead cost is the lesser of two cells of a table.
struct EntryCells {
  int32_t one, other;
};

struct HmmTables {
  int states, columns;  // `states` is that of the longest HMM.

  // By input label
  const int32_t* state_columns;  // [labels][states]
  const float* state_loops;      // Likewise and scaled, for chains; null where `loop_costs` serves them all
  const int32_t* phones;
  const EntryCells* entry_cells;
  const uint64_t* next_phones;  // Null, or the phones that can follow, as bits
  const uint8_t* marks;
  const int32_t* groups;
  const int32_t* matrices;  // Where its matrix starts in `transitions`
  const float* exit_costs;  // What a chain pays on leaving, scaled

  int num_groups;
  const GroupShape* group_shapes;
  const HmmArc* group_arcs;
  const float* transitions;  // Scaled
  // By column: the self-loop cost that joins its score
  const float *loop_costs, *scaled_loop_costs;
  bool self_loops;   // Whether any HMM has one
  bool may_run_out;  // Whether a token can be forced to leave its HMM

  // CTC's blank, as a label and as a column; 0 and -1 if there is none.
  int32_t blank_label, blank_column;
  // For the look-ahead. A plain phone's state n = state * num_phones + phone costs the least of the columns from
  // plain_firsts[n] to plain_firsts[n + 1].
  int num_phones, phone_states;
  const int32_t *plain_firsts, *plain_columns;
};

}  // namespace lvwfst
