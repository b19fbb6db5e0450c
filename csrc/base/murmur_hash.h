// MurmurHash64A with the seed 0, by which KenLM knows its words.
#pragma once

#include <cstdint>
#include <cstring>

namespace lvwfst {

inline uint64_t murmur_hash(const char* text, size_t size) {
  constexpr uint64_t kFactor = 0xC6A4A7935BD1E995u;
  auto fold = [](uint64_t value) { return value ^ value >> 47; };
  uint64_t hash = size * kFactor;
  for (size_t at = 0; at < size; at += 8) {
    uint64_t piece = 0;
    bool is_whole = size - at >= 8;
    std::memcpy(&piece, text + at, is_whole ? 8 : size - at);
    hash = (hash ^ (is_whole ? fold(piece * kFactor) * kFactor : piece)) * kFactor;
  }
  return fold(fold(hash) * kFactor);
}

}  // namespace lvwfst
