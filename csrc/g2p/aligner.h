// Shares out each word's phones among its letters, by EM over a unigram model of graphones.
//
// A graphone is a letter with the phones that it stands for: "knox" is k:- n:N o:AA x:K+S. The alignments of an entry
// form a lattice, whose node (i, j) says that the first i letters have the first j phones.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "base/id_map.h"

namespace lvwfst {

// Entry e has letters[letter_offsets[e] : letter_offsets[e + 1]], of which there is at least one, and likewise phones.
struct SpeltEntries {
  const int32_t* letters;
  const int64_t* letter_offsets;
  const int32_t* phones;
  const int64_t* phone_offsets;
  int64_t size;
  int32_t num_letters;  // In the alphabet
};

class GraphoneAligner {
 public:
  explicit GraphoneAligner(const SpeltEntries& entries) : entries_(entries) {}

  // One round of EM. The first starts from the belief that a word's letters have about as many phones each.
  void reestimate() {
    for (int64_t entry = 0; entry < entries_.size; ++entry) {
      build_lattice(entry);
      add_expected_counts();
    }
    std::vector<double> totals(entries_.num_letters, kTiny);
    for (const Graphone& graphone : graphones_) totals[graphone.letter] += graphone.count;
    for (Graphone& graphone : graphones_) {
      graphone.probability = std::max(graphone.count / totals[graphone.letter], kLeastProbability);
      graphone.count = 0;
    }
    is_first_round_ = false;
  }

  // For each letter of each entry: a number for its graphone in the best alignment, and how many phones that has.
  void best_alignments(int32_t* graphones, int32_t* sizes) {
    std::vector<int64_t> costs;
    std::vector<const Arc*> best_arcs;
    for (int64_t entry = 0; entry < entries_.size; ++entry) {
      build_lattice(entry);
      costs.assign(num_nodes_, INT64_MAX), best_arcs.assign(num_nodes_, nullptr);
      costs[0] = 0;
      for (const Arc& arc : arcs_) {
        // Whole numbers tie exactly, so that it is always the same l of "ll" that is silent.
        int64_t cost = costs[arc.from] + std::llround(-std::log(arc.probability) * 65536);
        if (cost < costs[arc.to]) costs[arc.to] = cost, best_arcs[arc.to] = &arc;
      }
      int64_t letter = entries_.letter_offsets[entry + 1];
      for (const Arc* arc = best_arcs.back(); arc; arc = best_arcs[arc->from])
        graphones[--letter] = arc->graphone, sizes[letter] = arc->size;
    }
  }

 private:
  static constexpr double kLeastProbability = 1e-20, kTiny = 1e-280;

  struct Graphone {
    int32_t letter;
    double probability;  // Of its phones, given the letter
    double count;
  };
  struct Arc {
    int32_t from, to, graphone, size;
    double probability;
  };

  // Lists the arcs that lie on a whole alignment, in topological order.
  void build_lattice(int64_t entry) {
    const int32_t* letters = entries_.letters + entries_.letter_offsets[entry];
    int num_letters = entries_.letter_offsets[entry + 1] - entries_.letter_offsets[entry];
    int num_phones = entries_.phone_offsets[entry + 1] - entries_.phone_offsets[entry];
    // A letter may have twice the entry's mean, which suits an alphabet and Han characters alike.
    int most = std::max(2, (2 * num_phones + num_letters - 1) / num_letters);
    double mean = double(num_phones) / num_letters;
    number_chunks(entries_.phones + entries_.phone_offsets[entry], num_phones, most);

    int width = num_phones + 1;
    num_nodes_ = (num_letters + 1) * width;
    arcs_.clear();
    for (int i = 0; i < num_letters; ++i) {
      int least_end = num_phones - (num_letters - i - 1) * most;  // The later letters must be able to take the rest.
      for (int j = std::max(0, least_end - most); j <= std::min(num_phones, i * most); ++j) {
        for (int size = std::max(0, least_end - j); size <= std::min(most, num_phones - j); ++size) {
          int32_t graphone = graphone_of(letters[i], chunks_[j * (most + 1) + size]);
          double probability = graphones_[graphone].probability;
          if (is_first_round_) probability = std::exp(-2 * std::abs(size - mean));
          arcs_.push_back({i * width + j, (i + 1) * width + j + size, graphone, size, probability});
        }
      }
    }
  }

  // Equal runs of phones get one number in all entries. The empty run has 0.
  void number_chunks(const int32_t* phones, int num_phones, int most) {
    chunks_.assign((num_phones + 1) * (most + 1), 0);
    for (int j = 0; j < num_phones; ++j) {
      int32_t* row = &chunks_[j * (most + 1)];
      for (int size = 1; size <= std::min(most, num_phones - j); ++size) {
        uint64_t key = pair_key(row[size - 1], phones[j + size - 1]);
        row[size] = chunk_ids_.find_or_add(key, [&] { return ++last_chunk_; });
      }
    }
  }

  int32_t graphone_of(int32_t letter, int32_t chunk) {
    return graphone_ids_.find_or_add(pair_key(letter, chunk), [&] {
      graphones_.push_back({letter, kLeastProbability, 0});
      return int32_t(graphones_.size() - 1);
    });
  }

  // The forward-backward algorithm. An entry so odd that its probability underflows teaches nothing.
  void add_expected_counts() {
    forward_.assign(num_nodes_, 0), backward_.assign(num_nodes_, 0);
    forward_[0] = 1;
    for (const Arc& arc : arcs_) forward_[arc.to] += forward_[arc.from] * arc.probability;
    if (forward_.back() < kTiny) return;
    backward_.back() = 1 / forward_.back();
    for (auto arc = arcs_.rbegin(); arc != arcs_.rend(); ++arc) {
      double onward = arc->probability * backward_[arc->to];
      backward_[arc->from] += onward;
      graphones_[arc->graphone].count += forward_[arc->from] * onward;
    }
  }

  const SpeltEntries entries_;
  bool is_first_round_ = true;
  IdMap chunk_ids_, graphone_ids_;
  int32_t last_chunk_ = 0;
  std::vector<Graphone> graphones_;

  // Of the entry at hand
  std::vector<int32_t> chunks_;  // [first phone, size]
  std::vector<Arc> arcs_;
  int32_t num_nodes_ = 0;
  std::vector<double> forward_, backward_;  // [nodes]
};

}  // namespace lvwfst
