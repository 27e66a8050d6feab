#pragma once

#include "agent/kernels/vector.h"

namespace dgdmax {

// Where a linear model has its numbers in x, for each of a row's `outputs` scores: all weights,
// then what each site adds to the intercept, then the intercepts.
struct LinearLayout {
  Index features = 0;
  Index outputs = 1;
  Index sites = 0;
  bool has_intercept = false;

  Index weights() const { return outputs * features; }
  Index SiteAt(Index output, Index site) const { return weights() + output * sites + site; }
  Index InterceptAt(Index output) const { return weights() + outputs * sites + output; }
  Index size() const { return InterceptAt(has_intercept ? outputs : 0); }

  auto Weights(auto&& x, Index output) const { return x.segment(output * features, features); }
};

// How a problem's x relates to the user's. Methods never see this.
//
// Where there is a centre, x has the score at that centre in place of each intercept. That centres
// the features without making them dense.
struct Coordinates {
  LinearLayout layout;
  Vector centre;
  // Where the multipliers at the end of x start.
  Vector multipliers;
  // The user's starting point, where zero is a poor one.
  Vector start;
  // The point that stands in for zero, where labels or offsets make zero a far one; or empty.
  Vector origin;
  // What the first entries of a random start are divided by, lest it be far out.
  Vector random_divisors;
  // The least that the stationarity is divided by.
  double least_scale = 1;
  // For a problem that does not depend on the user's units, those in which its gradient is judged.
  Vector gradient_units;

  void FromUserPoint(VectorRef x) const {
    MoveIntercepts(1, x);
    x.tail(multipliers.size()) = multipliers;
  }

  void ToUserPoint(VectorRef x) const { MoveIntercepts(-1, x); }

  void ToUserGradient(VectorRef gradient) const {
    if (gradient_units.size() > 0) {
      gradient.array() /= gradient_units.array();
      return;
    }
    for (Index k = 0; k < layout.outputs && centre.size() > 0; ++k) {
      layout.Weights(gradient, k) += gradient[layout.InterceptAt(k)] * centre;
    }
  }

 private:
  void MoveIntercepts(double sign, VectorRef x) const {
    for (Index k = 0; k < layout.outputs && centre.size() > 0; ++k) {
      x[layout.InterceptAt(k)] += sign * centre.dot(layout.Weights(x, k));
    }
  }
};

}  // namespace dgdmax
