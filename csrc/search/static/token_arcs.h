// Finds a large state's arcs by their CTC token. With thousands of tokens, a state between words has thousands of arcs,
// and a frame allows only a few of them.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "formats/fst/fst.h"
#include "base/id_map.h"
#include "search/frame/hmm_tables.h"

namespace lvwfst {

class TokenArcs {
 public:
  static constexpr int kLeastArcs = 96;

  TokenArcs(const HmmTables& tables, const Kernels* kernels) : tables_(tables), kernels_(*kernels) {}

  // `costs` is by column.
  void start_frame(const float* costs) { costs_ = costs, listed_up_to_ = -kInfinity; }

  // Leaves in `found`, in their order, at least the arcs whose token costs at most `limit` in this frame. Returns false
  // where a scan of them all is quicker.
  bool find(int32_t state, const Arc* first, const Arc* end, float limit) {
    const size_t size = size_t(end - first);
    const uint32_t* firsts = index_of(state, first, size);
    if (!firsts) return false;
    if (limit > listed_up_to_) list_columns(limit);
    if (columns_.size() * kArcsPerLookUp > size) return false;
    const uint32_t* nexts = firsts + cells();
    found.clear();
    for (int32_t column : columns_)
      if (costs_[column] <= limit)
        for (uint32_t at = firsts[column]; at != kNone; at = nexts[at]) found.push_back(first + at);
    std::sort(found.begin(), found.end());
    return true;
  }

  std::vector<const Arc*> found;

 private:
  static constexpr size_t kArcsPerLookUp = 4, kMostEntries = 1 << 22, kMostStates = 1 << 16;
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Known {
    size_t arcs_scanned = 0, first_entry = SIZE_MAX;
  };

  int cells() const { return tables_.columns + 1; }

  // The place of each column's first arc, and then for each arc that of the next with its column. Null if the state has
  // no index yet.
  const uint32_t* index_of(int32_t state, const Arc* arcs, size_t size) {
    if (entries_.size() > kMostEntries || known_.size() > kMostStates) entries_.clear(), known_.clear(), places_ = {};
    Known& known = known_[places_.find_or_add(state, [&] { return known_.push_back({}), int32_t(known_.size() - 1); })];
    if (known.first_entry == SIZE_MAX) {
      // Most states are seldom met, so one is indexed only once its scans have taken about as long.
      if ((known.arcs_scanned += size) <= 2 * size + cells() / 2) return nullptr;
      // The scan reports a damaged label.
      if (std::any_of(arcs, arcs + size, [&](const Arc& arc) { return !is_token(arc.ilabel); })) return nullptr;
      known.first_entry = entries_.size();
      entries_.resize(entries_.size() + cells() + size, kNone);
      uint32_t* firsts = &entries_[known.first_entry];
      for (uint32_t at = uint32_t(size); at--;)
        firsts[cells() + at] = std::exchange(firsts[tables_.entry_cells[arcs[at].ilabel].one], at);
    }
    return &entries_[known.first_entry];
  }

  bool is_token(int32_t label) const { return 0 < label && label < tables_.blank_label; }

  void list_columns(float limit) {
    columns_.clear(), listed_up_to_ = limit;
    for (int at = 0; (at += kernels_.first_at_most(costs_ + at, cells() - at, limit)) < cells(); ++at)
      columns_.push_back(at);
  }

  const HmmTables tables_;
  const Kernels& kernels_;
  const float* costs_ = nullptr;
  float listed_up_to_ = -kInfinity;
  std::vector<int32_t> columns_;  // Those that cost at most that
  IdMap places_;                  // Of a state in `known_`
  std::vector<Known> known_;
  std::vector<uint32_t> entries_;
};

}  // namespace lvwfst
