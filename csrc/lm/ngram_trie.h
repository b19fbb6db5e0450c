// Look-ups in an n-gram model in memory; lvwfst/lm/model.py describes the arrays.
#pragma once

#include <cmath>
#include <cstdint>

namespace lvwfst {

struct NgramTrie {
  const int32_t* words;
  const float* costs;
  const float* backoffs;
  const int32_t* children;  // [num_histories + 1]
  const int32_t* suffixes;  // [num_histories]
  int32_t num_histories;

  // The n-gram that extends `history` by `word`, or -1.
  int32_t find(int32_t history, int32_t word) const {
    if (history == 0) return word + 1;
    int32_t low = children[history], size = children[history + 1] - low;
    if (size == 0) return -1;
    for (; size > 1; size -= size / 2) low += words[low + size / 2] <= word ? size / 2 : 0;
    return words[low] == word ? low : -1;
  }

  // The same for kBatch pairs, in place of their histories. A search misses the cache at nearly every step, so they
  // take their steps together.
  static constexpr int kBatch = 32;
  void find_batch(int32_t* nodes, const int32_t* wanted) const {
    int32_t lows[kBatch], sizes[kBatch], largest = 0;
    for (int at = 0; at < kBatch; ++at) {
      sizes[at] = nodes[at] ? children[nodes[at] + 1] - children[nodes[at]] : 1;
      lows[at] = !nodes[at] ? wanted[at] + 1 : sizes[at] ? children[nodes[at]] : 0;
      largest = sizes[at] > largest ? sizes[at] : largest;
    }
    for (; largest > 1; largest -= largest / 2) {
      for (int at = 0; at < kBatch; ++at) {
        const int32_t half = sizes[at] / 2;
        lows[at] += half * (words[lows[at] + half] <= wanted[at]), sizes[at] -= half;
      }
    }
    for (int at = 0; at < kBatch; ++at) nodes[at] = words[lows[at]] == wanted[at] ? lows[at] : -1;
  }

  // Backs off until an n-gram ends in `word`. Returns that n-gram, and the cost of the word in `cost`.
  int32_t extend(int32_t history, int32_t word, float& cost) const {
    cost = 0;
    int32_t found;
    for (; (found = find(history, word)) < 0; history = suffixes[history]) cost += backoffs[history];
    cost += costs[found];
    return found;
  }

  float cost(int32_t history, int32_t word) const {
    float total;
    return extend(history, word, total), total;
  }

  // Infinite unless this very history lists the word.
  float listed_cost(int32_t history, int32_t word) const {
    int32_t found = find(history, word);
    return found < 0 ? INFINITY : costs[found];
  }

  int32_t history_of(int32_t word) const { return num_histories > 1 ? word + 1 : 0; }
  float backoff(int32_t history) const { return backoffs[history]; }
  int32_t suffix(int32_t history) const { return suffixes[history]; }

  // The shortest history that predicts as `history` and `word` do. Back-off weights that it skips join `cost`.
  int32_t next_history(int32_t history, int32_t word, float& cost) const {
    float ignored;
    int32_t next = extend(history, word, cost);
    if (next >= num_histories) next = history ? extend(suffixes[history], word, ignored) : 0;
    for (; next && children[next] == children[next + 1]; next = suffixes[next]) cost += backoffs[next];
    return next;
  }
};

}  // namespace lvwfst
