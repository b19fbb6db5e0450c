// Numbers distinct rows of integers, all of one width. A row keeps its number until it is dropped.
#pragma once

#include <algorithm>
#include <cstdint>
#include <new>
#include <vector>

#include "base/id_map.h"

namespace lvwfst {

class RowTable {
 public:
  explicit RowTable(int width) : width_(width) {}

  // Valid until the next row is added.
  const int32_t* operator[](int32_t id) const { return cells_.data() + size_t(id) * width_; }
  // Above every number in use
  int32_t end() const { return end_; }
  size_t size() const { return end_ - free_.size(); }

  // The row's number, or -1.
  int32_t find(const int32_t* row) const { return table_[probe(row)]; }

  // `row` must lie outside the table.
  int32_t find_or_add(const int32_t* row) {
    size_t at = probe(row);
    if (table_[at] >= 0) return table_[at];
    if (free_.empty()) {
      if (end_ == INT32_MAX) throw std::bad_alloc();
      free_.push_back(end_++), cells_.resize(size_t(end_) * width_);
    }
    int32_t id = table_[at] = free_.back();
    free_.pop_back();
    std::copy_n(row, width_, cells_.data() + size_t(id) * width_);
    if (size() * 2 > table_.size()) rehash(table_.size() * 2, [](int32_t) { return true; });
    return id;
  }

  // Drops the rows for which keeps(number) is false. Their numbers are used again.
  template <class Keeps>
  void keep_only(Keeps keeps) {
    rehash(table_.size(), keeps);
  }

 private:
  // Rows are too short to repay a call of memcmp.
  bool are_equal(const int32_t* a, const int32_t* b) const {
    int at = 0;
    while (at < width_ && a[at] == b[at]) ++at;
    return at == width_;
  }

  size_t probe(const int32_t* row) const {
    uint64_t hash = 0;
    for (int at = 0; at < width_; ++at) hash = (hash + uint32_t(row[at])) * 0x9E3779B97F4A7C15u;
    size_t mask = table_.size() - 1, at = scramble(hash) & mask;
    while (table_[at] >= 0 && !are_equal(row, (*this)[table_[at]])) at = (at + 1) & mask;
    return at;
  }

  template <class Keeps>
  void rehash(size_t buckets, Keeps keeps) {
    std::vector<int32_t> old(buckets, -1);
    old.swap(table_);
    for (int32_t id : old) {
      if (id >= 0 && keeps(id))
        table_[probe((*this)[id])] = id;
      else if (id >= 0)
        free_.push_back(id);
    }
  }

  int width_;
  int32_t end_ = 0;
  std::vector<int32_t> cells_, free_;
  std::vector<int32_t> table_ = std::vector<int32_t>(64, -1);
};

}  // namespace lvwfst
