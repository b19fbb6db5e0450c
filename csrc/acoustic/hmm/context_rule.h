// Which HMM a phone takes between two others; lvwfst/acoustic/hmm/context_rule.py describes the fields.
#pragma once

#include <cstddef>
#include <cstdint>

namespace lvwfst {

struct ContextRule {
  int32_t num_left, num_right, left_edge, right_edge, first_filler;
  const int32_t* rows;    // [symbols][num_left]
  const int32_t* labels;  // [rows][num_right]
  const int32_t* left_classes;
  const int32_t* right_classes;

  bool is_filler(int32_t symbol) const { return symbol >= first_filler; }
  int32_t row(int32_t left, int32_t symbol) const { return rows[size_t(symbol - 1) * num_left + left]; }
  int32_t label_before(int32_t row, int32_t symbol) const { return label(row, right_classes[symbol - 1]); }
  int32_t label_at_edge(int32_t row) const { return label(row, right_edge); }
  int32_t filler_label(int32_t symbol) const { return label_at_edge(row(left_edge, symbol)); }
  int32_t label(int32_t row, int32_t right) const { return labels[size_t(row) * num_right + right]; }
};

}  // namespace lvwfst
