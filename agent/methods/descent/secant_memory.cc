#include "agent/methods/descent/secant_memory.h"

#include <algorithm>
#include <cmath>

#include "agent/kernels/vectors.h"

namespace dgdmax {

absl::Status SumOverParts(Network* network, Span values) {
  constexpr double kHuge = 1e300;
  for (double& value : values) {
    if (!(std::abs(value) < kHuge)) value = kHuge;
  }
  return network == nullptr ? absl::OkStatus() : network->Sum(values);
}

// A deep history saves evaluations, but is worth its arithmetic only while it fits in a cache.
size_t SecantMemory::DepthFor(size_t size) {
  constexpr size_t kCacheBytes = 16 << 20;
  constexpr size_t kMemoryBytes = 96 << 20;
  const size_t step_bytes = 3 * sizeof(double) * (size + 1);
  return std::max(std::min<size_t>(kCacheBytes / step_bytes, 50),
                  std::clamp<size_t>(kMemoryBytes / step_bytes, 3, 12));
}

SecantMemory::SecantMemory(size_t size, size_t depth, double scale_kept, Network* network)
    : size_(size),
      slots_(depth),
      scale_kept_(scale_kept),
      network_(network),
      s_(slots_ * size),
      y_(slots_ * size),
      w_(slots_ * size),
      curvatures_(slots_ * slots_),
      last_preconditioned_(size),
      products_(2 * slots_ + 1),
      slopes_(slots_),
      shares_(slots_) {}

Span SecantMemory::Row(std::vector<double>& rows, size_t step) const {
  return Span(rows).subspan(Slot(step) * size_, size_);
}

void SecantMemory::Record(ConstSpan from, ConstSpan to, ConstSpan gradient_from,
                          ConstSpan gradient_to) {
  if (count_ == slots_) {
    oldest_ = static_cast<int64_t>(Slot(1));
    --count_;
  }
  Subtract(to, from, Row(s_, count_));
  Subtract(gradient_to, gradient_from, Row(y_, count_));
  recording_ = 1;
}

absl::StatusOr<double> SecantMemory::Direction(ConstSpan gradient, ConstSpan preconditioned,
                                               Span direction) {
  if (recording_ != 0) Subtract(preconditioned, last_preconditioned_, Row(w_, count_));
  Copy(preconditioned, last_preconditioned_);
  RETURN_IF_ERROR(MeasureSteps(gradient));
  const size_t count = count_;

  ScaledCopy(-scale_, preconditioned, direction);
  for (size_t i = count; i-- > 0;) {
    double along = slopes_[Slot(i)];
    for (size_t j = i + 1; j < count; ++j) along -= shares_[j] * Curvature(i, j);
    shares_[i] = along / Curvature(i, i);
    AddScaled(scale_ * shares_[i], Row(w_, i), direction);
  }

  for (size_t i = 0; i < count; ++i) products_[i] = Dot(Row(y_, i), direction);
  products_[count] = Dot(gradient, direction);
  RETURN_IF_ERROR(SumOverParts(network_, Span(products_).first(count + 1)));
  double slope = products_[count];
  for (size_t i = 0; i < count; ++i) {
    double along = -products_[i];
    for (size_t j = 0; j < i; ++j) along += shares_[j] * Curvature(j, i);
    shares_[i] -= along / Curvature(i, i);
    AddScaled(-shares_[i], Row(s_, i), direction);
    slope -= shares_[i] * slopes_[Slot(i)];
  }
  return slope;
}

// Fills in slopes_, and the curvatures of the step being recorded.
absl::Status SecantMemory::MeasureSteps(ConstSpan gradient) {
  const size_t steps = count_ + recording_;
  if (steps == 0) return absl::OkStatus();
  const ConstSpan newest = Row(y_, steps - 1);
  for (size_t i = 0; i < steps; ++i) {
    products_[2 * i] = Dot(Row(s_, i), gradient);
    products_[2 * i + 1] = Dot(Row(s_, i), newest);
  }
  products_[2 * steps] = Dot(Row(w_, steps - 1), newest);
  RETURN_IF_ERROR(SumOverParts(network_, Span(products_).first(2 * steps + 1)));
  for (size_t i = 0; i < steps; ++i) {
    slopes_[Slot(i)] = products_[2 * i];
    Curvature(i, steps - 1) = products_[2 * i + 1];
  }
  if (recording_ != 0) KeepRecordedStep();
  return absl::OkStatus();
}

// A step along which the objective curves down would make the inverse Hessian indefinite.
void SecantMemory::KeepRecordedStep() {
  recording_ = 0;
  const double curvature = Curvature(count_, count_);
  const double scale = curvature / products_[2 * (count_ + 1)];
  if (!(curvature > 0)) return;
  if (scale > 0 && std::isfinite(scale)) {
    scale_ = count_ == 0 ? scale : std::max(scale, scale_kept_ * scale_);
  }
  ++count_;
}

void SecantMemory::Clear() {
  count_ = recording_ = 0;
  scale_ = 1;
}

void SecantMemory::VisitState(StateVisitor& visitor) {
  visitor.Visit("secant_s", s_);
  visitor.Visit("secant_y", y_);
  visitor.Visit("secant_w", w_);
  visitor.Visit("secant_curvatures", curvatures_);
  visitor.Visit("secant_last", last_preconditioned_);
  visitor.Visit("secant_scale", scale_);
  visitor.Visit("secant_oldest", oldest_);
  visitor.Visit("secant_count", count_);
  visitor.Visit("secant_recording", recording_);
  const auto slots = static_cast<int64_t>(slots_);
  visitor.Require("secant_oldest", 0 <= oldest_ && oldest_ < slots);
  visitor.Require("secant_recording", recording_ == 0 || recording_ == 1);
  visitor.Require("secant_count", 0 <= count_ && count_ <= slots - (recording_ != 0 ? 1 : 0));
}

}  // namespace dgdmax
