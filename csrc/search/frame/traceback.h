// The words and word boundaries along every living path. For a lattice, also the paths that lost where two met.
#pragma once

#include <algorithm>
#include <cstring>
#include <vector>

#include "base/buffer.h"
#include "base/simd/kernels.h"
#include "search/graph/network.h"

namespace lvwfst {

// The label of a record whose value is the bits of a state's number. Readers skip it, as a mark that marks nothing.
constexpr int32_t kStateRecord = -(1 << kMarkBits);
// The label search has such a record for each of its model's tokens, whose number takes an HMM's place, from this on.
constexpr int32_t kFirstToken = 2;
constexpr int32_t token_record(int32_t token) { return -((token + kFirstToken) << kMarkBits); }
// The time of a record whose value is what hotwords have added to a path's cost. Only a lattice has such records.
constexpr int32_t kBonusRecord = -2;

class Traceback {
 public:
  // Paths that lose by less than this are kept. Zero keeps the best alone.
  float lattice_beam = 0;

  void clear() { records_.resize(0), next_collection_ = least_collection(), settled_ = -1; }

  int32_t add(int32_t previous, int32_t label, int32_t time, float value) {
    records_.push_back({previous, label, time, value});
    return int32_t(records_.size() - 1);
  }

  int32_t add_mark(int32_t previous, int32_t hmm, int marks, int32_t time, float cost) {
    return add(previous, -(hmm << kMarkBits | marks), time, cost);
  }

  int32_t add_state(int32_t previous, int32_t state, int32_t time) {
    int32_t added = add(previous, kStateRecord, time, 0);
    std::memcpy(&records_[added].value, &state, sizeof state);
    return added;
  }

  // Joins a new path to the one that holds a place. Call it only if `cost` is below held_cost + lattice_beam.
  void join(float& held_cost, int32_t& held_trace, float cost, int32_t trace) {
    if (cost < held_cost) std::swap(cost, held_cost), std::swap(trace, held_trace);
    if (cost - held_cost < lattice_beam && trace != held_trace)
      held_trace = add(held_trace, trace, kMerge, cost - held_cost);
  }

  // Lets a kernel append up to `most` merges; `keep` takes them in.
  Merges room(size_t most, float cutoff) {
    size_t size = records_.size();
    records_.resize(size + most), records_.resize(size);
    return {records_.data(), int32_t(size), lattice_beam, cutoff};
  }
  void keep(const Merges& merges) { records_.resize(merges.size); }

  bool wants_collection() const { return records_.size() >= next_collection_; }

  // Drops the records of dead paths and renumbers the rest. for_each_trace(visit) must visit every living trace.
  template <class ForEachTrace>
  void collect(ForEachTrace for_each_trace) {
    if (records_.size() > 1u << 30) throw std::bad_alloc();
    // Both are shifted by one, to give the start a place.
    slacks_.assign(records_.size() + 1, kInfinity), new_ids_.resize(records_.size() + 1);
    float* slacks = slacks_.data() + 1;
    int32_t* ids = new_ids_.data() + 1;
    for_each_trace([&](int32_t trace) { slacks[trace] = 0; });
    living_.clear();
    for (int32_t at = int32_t(records_.size()) - 1; at >= 0; --at) {
      if (slacks[at] == kInfinity) continue;
      living_.push_back(at);
      Record& record = records_[at];
      slacks[record.previous] = std::min(slacks[record.previous], slacks[at]);
      if (record.time != kMerge) continue;
      if (float slack = slacks[at] + record.value; slack < lattice_beam)
        slacks[record.label] = std::min(slacks[record.label], slack);
      else
        record.label = record.previous;
    }
    ids[-1] = -1;
    int32_t kept = 0;
    for (auto at = living_.rbegin(); at != living_.rend(); ++at) {
      Record record = records_[*at];
      ids[*at] = record.previous = ids[record.previous];
      if (record.time == kMerge && (record.label = ids[record.label]) == record.previous) continue;
      records_[kept] = record, slacks[kept] = slacks[*at];
      ids[*at] = kept++;
    }
    records_.resize(kept);
    settled_ = ids[settled_];
    for_each_trace([&](int32_t& trace) { trace = ids[trace]; });
    next_collection_ = 2 * size_t(kept) + least_collection();
  }

  // Returns the records that all living paths have come to share since the last call.
  template <class ForEachTrace>
  std::vector<Record> settle(ForEachTrace for_each_trace) {
    std::vector<char> seen(records_.size() - settled_);
    int branches = 0;
    auto reach = [&](int32_t trace) { branches += !std::exchange(seen[std::max(trace - settled_, 0)], 1); };
    for_each_trace(reach);
    int32_t at = int32_t(records_.size()) - 1;
    for (; at > settled_ && !(seen[at - settled_] && branches == 1); --at)
      if (seen[at - settled_]) --branches, reach(records_[at].previous);
    std::vector<Record> shared = path(at);
    settled_ = at;
    return shared;
  }

  // The best path into `last`, from where `settle` left off.
  std::vector<Record> path(int32_t last) const {
    std::vector<Record> path;
    for (; last > settled_; last = records_[last].previous)
      if (records_[last].time != kMerge && records_[last].label) path.push_back(records_[last]);
    return {path.rbegin(), path.rend()};
  }

  // The marks on the best path into `last`, from the one before `time` on, whether or not they have settled.
  std::vector<Record> marks_since(int32_t last, int32_t time) const {
    std::vector<Record> marks;
    for (; last >= 0 && (marks.empty() || marks.back().time >= time); last = records_[last].previous)
      if (is_mark(records_[last])) marks.push_back(records_[last]);
    return {marks.rbegin(), marks.rend()};
  }

  // On the best path into `last`, or 0
  int32_t time_of_last_mark(int32_t last) const {
    while (last >= 0 && !is_mark(records_[last])) last = records_[last].previous;
    return last < 0 ? 0 : records_[last].time;
  }

  const Buffer<Record>& records() const { return records_; }
  // After a collection: how much worse than a living path the best path through each record is.
  const float* slacks() const { return slacks_.data() + 1; }

 private:
  static bool is_mark(const Record& record) {
    return record.time != kMerge && record.label < 0 && -record.label % (1 << kMarkBits);
  }

  // A lattice writes so many records a frame that most of a small batch would still be alive.
  size_t least_collection() const { return lattice_beam ? 1 << 18 : 1 << 15; }

  Buffer<Record> records_;
  std::vector<float> slacks_;
  std::vector<int32_t> new_ids_, living_;
  size_t next_collection_ = 0;
  int32_t settled_ = -1;
};

}  // namespace lvwfst
