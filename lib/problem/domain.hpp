// The region in which components may lie.
#pragma once

#include <cmath>

#include "problem/types.hpp"

namespace ampctls {

// A disc holds a planar array's direction cosines; a ring holds those of one elevation.
enum class Shape { box, disc, ring };

struct Domain {
  Shape shape = Shape::box;
  Point low{}, high{};    // for a disc or ring, the square around it
  bool periodic = false;  // the first axis repeats with period 1

  double radius() const { return high[0]; }

  Point nearest(Point at) const {
    if (shape == Shape::box) {
      if (!periodic) at[0] = std::clamp(at[0], low[0], high[0]);
      at[1] = std::clamp(at[1], low[1], high[1]);
      return at;
    }
    const double reach = std::sqrt(square(at[0]) + square(at[1]));
    if (shape == Shape::disc && reach <= radius()) return at;
    if (reach == 0) return {radius(), 0};
    return {at[0] * radius() / reach, at[1] * radius() / reach};
  }

  Point wrapped(Point at) const {
    if (periodic) {
      at[0] -= std::floor(at[0] - low[0]);
      if (at[0] >= low[0] + 1) at[0] = low[0];
    }
    return at;
  }

  // The unit vectors along which a component can follow `pull` and stay inside; returns how many.
  int free_directions(Point at, Point pull, int axes, Point* directions) const {
    if (shape != Shape::box) {
      const double reach = std::sqrt(square(at[0]) + square(at[1]));
      const bool outward = at[0] * pull[0] + at[1] * pull[1] > 0;
      if (shape == Shape::ring || (outward && reach >= radius() * (1 - 1e-12))) {
        directions[0] = {-at[1] / reach, at[0] / reach};
        return 1;
      }
    }
    int count = 0;
    for (int axis = 0; axis < axes; ++axis) {
      const bool walled = shape == Shape::box && !(periodic && axis == 0);
      if (walled && ((at[axis] <= low[axis] && pull[axis] < 0) ||
                     (at[axis] >= high[axis] && pull[axis] > 0))) {
        continue;
      }
      directions[count++] = axis == 0 ? Point{1, 0} : Point{0, 1};
    }
    return count;
  }
};

}  // namespace ampctls
