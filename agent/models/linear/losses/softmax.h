#pragma once

#include <algorithm>
#include <numbers>

#include "agent/kernels/elementary.h"
#include "agent/kernels/row_matrix.h"
#include "agent/models/linear/loss.h"

namespace dgdmax {

// log(sum of exp(score)) - the score of the row's class. Column k is that of class k + kReferences.
template <Index kReferences>
void EvaluateSoftmax(MatrixRef all_scores, VectorIn classes, VectorRef losses) {
  using Run = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kLongestRun>;
  for (Index first = 0; first < losses.size(); first += kLongestRun) {
    const Index rows = std::min<Index>(kLongestRun, losses.size() - first);
    auto scores = all_scores.middleRows(first, rows);
    const auto own_column = [&](Index j) {
      return static_cast<Index>(classes[first + j]) - kReferences;
    };
    Run top = Run::Constant(rows, kReferences > 0 ? 0 : -HUGE_VAL);
    for (Index k = 0; k < scores.cols(); ++k) top = top.cwiseMax(scores.col(k));
    for (Index j = 0; j < rows; ++j) {
      losses[first + j] = top[j] - (own_column(j) < 0 ? 0 : scores(j, own_column(j)));
    }
    Run total = Run::Zero(rows);
    if (kReferences > 0) Exponentiate(total -= top);
    for (Index k = 0; k < scores.cols(); ++k) {
      Exponentiate(scores.col(k) -= top);
      total += scores.col(k);
    }
    for (Index k = 0; k < scores.cols(); ++k) scores.col(k).array() /= total.array();
    for (Index j = 0; j < rows; ++j) {
      if (own_column(j) >= 0) scores(j, own_column(j)) -= 1;
    }
    TakeLogarithms(total);
    losses.segment(first, rows) += total;
  }
}

template <Index kReferences>
void SoftmaxCurvatures(MatrixIn slopes, VectorIn classes, Index k, Index l, VectorRef curvatures) {
  for (Index j = 0; j < curvatures.size(); ++j) {
    const Index own = static_cast<Index>(classes[j]) - kReferences;
    const double of_k = slopes(j, k) + (own == k ? 1 : 0);
    const double of_l = slopes(j, l) + (own == l ? 1 : 0);
    curvatures[j] = of_k * ((k == l ? 1 : 0) - of_l);
  }
}

// Without a reference class, a penalty treats all classes alike.
template <Index kReferences>
inline constexpr Loss kSoftmaxLoss = {.evaluate = EvaluateSoftmax<kReferences>,
                                      .curvatures = SoftmaxCurvatures<kReferences>,
                                      .largest_curvature = 0.5,
                                      .largest_slope = std::numbers::sqrt2,
                                      .references = kReferences};

}  // namespace dgdmax
