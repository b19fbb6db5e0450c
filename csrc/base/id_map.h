// An open-addressing map from 64-bit keys to state numbers, for the graph algorithms.
#pragma once

#include <cstdint>
#include <vector>

namespace lvwfst {

inline uint64_t pair_key(uint32_t high, uint32_t low) { return uint64_t(high) << 32 | low; }

inline uint64_t scramble(uint64_t key) {
  key = (key ^ key >> 32) * 0x9E3779B97F4A7C15u;
  return key ^ key >> 29;
}

class IdMap {
 public:
  // The id stored for `key`, or -1.
  int32_t find(uint64_t key) const { return entries_[probe(key)].id; }

  // The id stored for `key`, which is make() if there was none. `make` must not use this map.
  template <class Make>
  int32_t find_or_add(uint64_t key, Make make) {
    Entry& entry = entries_[probe(key)];
    if (entry.id >= 0) return entry.id;
    int32_t id = make();
    entry = {uint32_t(key >> 32), uint32_t(key), id};
    if (++size_ * 10 > entries_.size() * 7) grow();
    return id;
  }

  // Keeps any id that `key` has already.
  void add(uint64_t key, int32_t id) {
    find_or_add(key, [&] { return id; });
  }

 private:
  struct Entry {
    uint32_t high = 0, low = 0;  // Halves, so that an entry takes 12 bytes
    int32_t id = -1;
    uint64_t key() const { return pair_key(high, low); }
  };

  size_t probe(uint64_t key) const {
    size_t mask = entries_.size() - 1, at = scramble(key) & mask;
    while (entries_[at].id >= 0 && entries_[at].key() != key) at = (at + 1) & mask;
    return at;
  }

  void grow() {
    std::vector<Entry> old(entries_.size() * 2);
    old.swap(entries_);
    for (const Entry& entry : old)
      if (entry.id >= 0) entries_[probe(entry.key())] = entry;
  }

  std::vector<Entry> entries_ = std::vector<Entry>(16);
  size_t size_ = 0;
};

}  // namespace lvwfst
