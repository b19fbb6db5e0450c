// HMMs with Kaldi's transition ids; lvwfst/acoustic/hmm/transitions.py describes the arrays.
#pragma once

#include <cstddef>
#include <cstdint>

namespace lvwfst {

struct TransitionTable {
  int32_t width;  // Also the target that leaves an HMM
  const int32_t* states;
  const int32_t* ids;
  const float* costs;
  const int32_t* pdfs;

  int32_t row(int32_t hmm, int state) const { return states[size_t(hmm) * width + state]; }
  int32_t id(int32_t row, int target) const { return ids[size_t(row) * (width + 1) + target]; }
  float cost(int32_t row, int target) const { return costs[size_t(row) * (width + 1) + target]; }
  int32_t forward_pdf(int32_t row) const { return pdfs[2 * size_t(row)]; }
  int32_t loop_pdf(int32_t row) const { return pdfs[2 * size_t(row) + 1]; }
};

}  // namespace lvwfst
