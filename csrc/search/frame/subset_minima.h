// The least of any subset of up to 64 values, without a loop over its members, whose length no CPU could predict.
#pragma once

#include <algorithm>
#include <cstdint>

#include "base/simd/kernels.h"

namespace lvwfst {

class SubsetMinima {
 public:
  static constexpr int kBits = 64;

  // Value i is bit i mod 64 of a subset.
  void fill(const float* values, int count) {
    float by_bit[kBits];
    std::fill_n(by_bit, kBits, kInfinity);
    for (int at = 0; at < count; ++at) by_bit[at % kBits] = std::min(by_bit[at % kBits], values[at]);
    digits_ = (std::min(count, kBits) + kDigitBits - 1) / kDigitBits;
    for (int digit = 0; digit < digits_; ++digit) {
      float* table = tables_[digit];
      table[0] = kInfinity;
      for (int bit = 0; bit < kDigitBits; ++bit)
        for (int lower = 0; lower < 1 << bit; ++lower)
          table[1 << bit | lower] = std::min(table[lower], by_bit[digit * kDigitBits + bit]);
    }
  }

  float least(uint64_t subset) const {
    float least = tables_[0][subset % kDigitValues];
    for (int digit = 1; digit < digits_; ++digit)
      least = std::min(least, tables_[digit][(subset >>= kDigitBits) % kDigitValues]);
    return least;
  }

 private:
  // A subset is read in digits, and a table has the answer for each value of a digit.
  static constexpr int kDigitBits = 4, kDigitValues = 1 << kDigitBits;
  float tables_[kBits / kDigitBits][kDigitValues];
  int digits_ = 0;
};

}  // namespace lvwfst
