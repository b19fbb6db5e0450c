// CTC's rules. A graph stores no blanks: the frame loop adds one as a loop on whichever state a token reaches.
#pragma once

#include <utility>
#include <vector>

#include "search/frame/hmm_tables.h"
#include "search/graph/place.h"

namespace lvwfst {

// Between two frames, a path's `Place::label` is the column that it has just read, or this after a blank or an HMM.
constexpr int32_t kNoColumn = -1;

inline int32_t column_just_read(const HmmTables& tables, int32_t hmm) {
  return tables.blank_label && hmm != tables.blank_label ? tables.state_columns[hmm] : kNoColumn;
}

// The same token twice in a row would be read as one.
[[gnu::always_inline]] inline bool needs_blank_before(const HmmTables& tables, Place path, int32_t hmm) {
  return path.label != kNoColumn && path.label == tables.state_columns[hmm];
}

// What a frame's costs say under CTC. They are by column, and `least` is the best of them.
class CtcFrames {
 public:
  // A frame is a sure blank if every other token costs `blank_margin` more.
  CtcFrames(const HmmTables& tables, const Kernels* kernels, float blank_margin)
      : kernels_(*kernels), columns_(tables.columns), blank_(tables.blank_column), blank_margin_(blank_margin) {}

  void clear() { in_blank_run_ = false, best_columns.clear(); }

  // Takes the next frame. Returns how much more than the blank every other token costs, or 0 if the blank is not best.
  float read(float* costs, float least) {
    if (blank_ < 0) return 0;
    const bool is_blank = costs[blank_] == least;
    best_columns.push_back(is_blank ? blank_ : kernels_.first_at_most(costs, columns_, least));
    return is_blank ? least_but_blank(costs) - least : 0;
  }

  // A run of sure blanks costs one frame. That one must stay, or doubled letters would merge.
  bool skips(float blank_lead) { return std::exchange(in_blank_run_, blank_lead > blank_margin_) && in_blank_run_; }

  // How much more than the best every token costs that is neither the blank nor `token`, at least
  float lead_over_others(float* costs, float least, float blank_lead, int32_t token) const {
    // Leaving a token out matters only if it is the cheapest.
    if (token == blank_ || token == columns_ || costs[token] - least > blank_lead) return blank_lead;
    const float own = std::exchange(costs[token], kInfinity);
    const float lead = least_but_blank(costs) - least;
    costs[token] = own;
    return lead;
  }

  std::vector<int32_t> best_columns;  // Of each frame

 private:
  float least_but_blank(float* costs) const {
    const float blank = std::exchange(costs[blank_], kInfinity);
    const float least = kernels_.least_of(costs, columns_);
    costs[blank_] = blank;
    return least;
  }

  const Kernels& kernels_;
  const int32_t columns_, blank_;
  const float blank_margin_;
  bool in_blank_run_ = false;
};

}  // namespace lvwfst
