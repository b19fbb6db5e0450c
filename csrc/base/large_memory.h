// Large blocks of memory, straight from the system, which gets them back at once.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace lvwfst {

constexpr size_t kHugePage = 2 << 20;

// Huge pages make random access much cheaper.
inline void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  size_t skipped = -reinterpret_cast<uintptr_t>(start) % kHugePage;
  if (bytes > skipped) madvise(static_cast<char*>(start) + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
}

// glibc keeps most of what has been freed, which a `LargeMemory` cannot use.
inline void return_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// It is zero at first.
class LargeMemory {
 public:
  LargeMemory(size_t bytes, bool huge_pages) : size_(bytes + kHugePage) {
    start_ = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start_ == MAP_FAILED) throw std::bad_alloc();
    if (huge_pages) prefer_huge_pages(data(), bytes);
  }
  LargeMemory(LargeMemory&& other) noexcept : start_(other.start_), size_(std::exchange(other.size_, 0)) {}
  ~LargeMemory() {
    if (size_) munmap(start_, size_);
  }

  void* data() const { return static_cast<char*>(start_) + skipped(); }

  // Keeps only the first `bytes`.
  void shrink(size_t bytes) {
    const size_t page = size_t(sysconf(_SC_PAGESIZE)), size = (skipped() + bytes + page - 1) / page * page;
    if (size < size_ && !munmap(static_cast<char*>(start_) + size, size_ - size)) size_ = size;
  }

 private:
  size_t skipped() const { return -reinterpret_cast<uintptr_t>(start_) % kHugePage; }

  void* start_;
  size_t size_;
};

}  // namespace lvwfst
