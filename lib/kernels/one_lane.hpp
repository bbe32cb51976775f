// Stands in for Highway where that is missing or too old: the operations that the kernels use, on
// vectors of one lane.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#define HWY_NAMESPACE one_lane
#define HWY_ONCE 1
#define HWY_INLINE inline
#define HWY_RESTRICT __restrict__
#define HWY_ALIGN
#define HWY_ATTR
#define HWY_BEFORE_NAMESPACE() static_assert(true)
#define HWY_AFTER_NAMESPACE() static_assert(true)
#define HWY_EXPORT(name) static_assert(true)
#define HWY_DYNAMIC_DISPATCH(name) one_lane::name

namespace hwy {

inline std::vector<int> SupportedAndGeneratedTargets() { return {1}; }
inline const char* TargetName(int) { return "one lane"; }
inline void SetSupportedTargetsForTest(int) {}
inline int Num0BitsBelowLS1Bit_Nonzero32(std::uint32_t bits) { return __builtin_ctz(bits); }

namespace one_lane {

template <class T, int Most>
struct CappedTag {
  using Lane = T;
};
template <class D>
using Vec = typename D::Lane;

// clang-format off
template <class D> int Lanes(D) { return 1; }
template <class D> Vec<D> Zero(D) { return 0; }
template <class D> Vec<D> Set(D, Vec<D> value) { return value; }
template <class D> Vec<D> Load(D, const Vec<D>* from) { return *from; }
template <class D> Vec<D> LoadU(D, const Vec<D>* from) { return *from; }
template <class D> void Store(Vec<D> value, D, Vec<D>* to) { *to = value; }
template <class D> void StoreU(Vec<D> value, D, Vec<D>* to) { *to = value; }
template <class D> Vec<D> SumOfLanes(D, Vec<D> value) { return value; }
template <class D> Vec<D> MaxOfLanes(D, Vec<D> value) { return value; }
template <class D> bool AllFalse(D, bool mask) { return !mask; }
template <class D> void StoreMaskBits(D, bool mask, std::uint8_t* bytes) { *bytes = mask; }
template <class T> T GetLane(T value) { return value; }
template <class T> T Neg(T value) { return -value; }
template <class T> T Round(T value) { return std::rint(value); }
template <class T> T Add(T a, T b) { return a + b; }
template <class T> T Sub(T a, T b) { return a - b; }
template <class T> T Mul(T a, T b) { return a * b; }
template <class T> T Div(T a, T b) { return a / b; }
template <class T> T Abs(T value) { return std::abs(value); }
template <class T> T Min(T a, T b) { return std::min(a, b); }
template <class T> T Max(T a, T b) { return std::max(a, b); }
template <class T> T MulAdd(T a, T b, T c) { return c + a * b; }
template <class T> T NegMulAdd(T a, T b, T c) { return c - a * b; }
template <class T> bool Gt(T a, T b) { return a > b; }
template <class T> bool Ge(T a, T b) { return a >= b; }
inline bool And(bool a, bool b) { return a && b; }
// clang-format on

template <class D>
void LoadInterleaved2(D, const Vec<D>* from, Vec<D>& first, Vec<D>& second) {
  first = from[0];
  second = from[1];
}

}  // namespace one_lane
}  // namespace hwy
