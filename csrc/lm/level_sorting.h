// Puts one order's n-grams in the order of a trie: by their prefix's node, and then by their last word.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace lvwfst {

// Writes the sorted rows' numbers to `rows`, and returns how many there are: of equal n-grams only the first stays.
// `sizes` has an entry for each history, is zero at first, and gets the number of n-grams that extend it.
inline size_t sort_level(const int32_t* parents, const int32_t* words, size_t count, int32_t* sizes, size_t histories,
                         int32_t* rows) {
  for (size_t row = 0; row < count; ++row) ++sizes[parents[row]];
  std::vector<int32_t> ends(histories);
  std::exclusive_scan(sizes, sizes + histories, ends.begin(), 0);
  // Each entry has its word, so that the siblings can be sorted without going back to the table.
  std::vector<uint64_t> entries(count);
  for (size_t row = 0; row < count; ++row) entries[ends[parents[row]]++] = uint64_t(words[row]) << 32 | row;
  size_t kept = 0;
  for (size_t history = 0; history < histories; ++history) {
    uint64_t *end = entries.data() + ends[history], *first = end - sizes[history];
    if (!std::is_sorted(first, end)) std::sort(first, end);
    end = std::unique(first, end, [](uint64_t a, uint64_t b) { return a >> 32 == b >> 32; });
    sizes[history] = int32_t(end - first);
    while (first != end) rows[kept++] = int32_t(*first++);
  }
  return kept;
}

}  // namespace lvwfst
