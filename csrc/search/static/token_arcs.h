// Finds a large state's arcs by their CTC token. With thousands of tokens, a state between words has thousands of arcs,
// and a frame allows only a few of them.
#pragma once

#include <algorithm>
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
    const uint64_t* entries = entries_of(state, first, size);
    if (!entries) return false;
    if (limit > listed_up_to_) list_columns(limit);
    if (columns_.size() * kArcsPerLookUp > size) return false;
    found.clear();
    for (int32_t column : columns_) {
      if (!(costs_[column] <= limit)) continue;
      const uint64_t* entry = std::lower_bound(entries, entries + size, pair_key(column, 0));
      for (; entry != entries + size && int32_t(*entry >> 32) == column; ++entry)
        found.push_back(first + uint32_t(*entry));
    }
    std::sort(found.begin(), found.end());
    return true;
  }

  std::vector<const Arc*> found;

 private:
  static constexpr size_t kArcsPerLookUp = 12, kMostEntries = 1 << 21, kMostStates = 1 << 16;
  static constexpr int kScansPerSort = 6;  // Sorting a state's arcs takes as long, and most states are met less often.

  struct Known {
    int scans;
    size_t first_entry;
  };

  // Each is a column and an arc's place, sorted. Null if the state has no index yet.
  const uint64_t* entries_of(int32_t state, const Arc* arcs, size_t size) {
    if (entries_.size() > kMostEntries || known_.size() > kMostStates) entries_.clear(), known_.clear(), places_ = {};
    Known& known = known_[places_.find_or_add(state, [&] { return known_.push_back({}), int32_t(known_.size() - 1); })];
    if (known.scans < kScansPerSort) return ++known.scans, nullptr;
    if (known.scans == kScansPerSort) {
      // The scan reports a damaged label.
      if (std::any_of(arcs, arcs + size, [&](const Arc& arc) { return !is_token(arc.ilabel); })) return nullptr;
      known = {kScansPerSort + 1, entries_.size()};
      for (size_t at = 0; at < size; ++at)
        entries_.push_back(pair_key(tables_.entry_cells[arcs[at].ilabel].one, uint32_t(at)));
      std::sort(entries_.end() - size, entries_.end());
    }
    return &entries_[known.first_entry];
  }

  bool is_token(int32_t label) const { return 0 < label && label < tables_.blank_label; }

  void list_columns(float limit) {
    columns_.clear(), listed_up_to_ = limit;
    const int cells = tables_.columns + 1;
    for (int at = 0; (at += kernels_.first_at_most(costs_ + at, cells - at, limit)) < cells; ++at)
      columns_.push_back(at);
  }

  const HmmTables tables_;
  const Kernels& kernels_;
  const float* costs_ = nullptr;
  float listed_up_to_ = -kInfinity;
  std::vector<int32_t> columns_;  // Those that cost at most that
  IdMap places_;                  // Of a state in `known_`
  std::vector<Known> known_;
  std::vector<uint64_t> entries_;
};

}  // namespace lvwfst
