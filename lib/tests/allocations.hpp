#pragma once

namespace ampctls::tests {

// How often this process has allocated. Only the address sanitizer also sees calls of malloc.
long allocations();

}  // namespace ampctls::tests
