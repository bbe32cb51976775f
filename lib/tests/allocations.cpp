#include "tests/allocations.hpp"

#include <cstdlib>
#include <new>

namespace {
long count = 0;
}

long ampctls::tests::allocations() { return count; }

#ifdef __SANITIZE_ADDRESS__

// The sanitizer calls this after each allocation.
extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) { ++count; }

#else

void* operator new(std::size_t size, std::align_val_t alignment) {
  ++count;
  const auto unit = static_cast<std::size_t>(alignment);
  if (void* block = std::aligned_alloc(unit, (size / unit + 1) * unit)) return block;
  throw std::bad_alloc();
}
void* operator new(std::size_t size) {
  const std::align_val_t usual{__STDCPP_DEFAULT_NEW_ALIGNMENT__};
  return operator new(size, usual);
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t) noexcept { std::free(block); }
void operator delete(void* block, std::align_val_t) noexcept { std::free(block); }
void operator delete(void* block, std::size_t, std::align_val_t) noexcept { std::free(block); }

#endif
