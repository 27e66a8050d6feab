#include "agent/kernels/row_matrix.h"

#include <algorithm>
#include <bit>

#include "agent/kernels/column_coding.h"
#include "agent/kernels/row_layout.h"
#include "agent/kernels/vectors.h"
#include "agent/kernels/workers.h"

namespace dgdmax {
namespace {

// From this share of nonzeros on, dense rows are faster and take little more memory.
constexpr double kDenseShare = 0.4;
// Up to this many weights fit in the first-level cache in any order.
constexpr int64_t kFewFeatures = 4096;
// A run of rows should still be in the cache when it is read the second time.
constexpr size_t kEntriesPerRun = 1 << 14;

// Parts must be large enough to pay for waking a thread and for adding up their gradients.
size_t CountParts(size_t entries, size_t features) {
  constexpr size_t kFewestEntries = 1 << 17;
  constexpr size_t kMostParts = 64;
  const size_t affordable = entries / std::max(kFewestEntries, 32 * features);
  return std::bit_floor(std::clamp<size_t>(affordable, 1, kMostParts));
}

}  // namespace

struct RowMatrix::Part {
  size_t begin = 0;
  size_t end = 0;
  // Empty in the first part, which writes straight into the result.
  std::vector<double> gradient;
  Fused result;
};

RowMatrix::RowMatrix() = default;
RowMatrix::~RowMatrix() = default;

absl::StatusOr<std::unique_ptr<RowMatrix>> RowMatrix::Make(Dataset& rows, int threads) {
  const size_t count = rows.rows();
  const size_t cells = count * rows.features;
  const bool dense =
      static_cast<double>(rows.values.size()) > kDenseShare * static_cast<double>(cells);

  std::unique_ptr<RowMatrix> matrix(new RowMatrix);
  if (!dense && rows.features > kFewFeatures) {
    ASSIGN_OR_RETURN(matrix->coding_, OrderColumnsByUse(rows));
  } else if (!dense) {
    ASSIGN_OR_RETURN(matrix->coding_, CodePatterns(rows));
  }
  const size_t width = matrix->coding_ ? matrix->coding_->size() : rows.features;
  const size_t entries = dense ? cells : rows.values.size();
  ASSIGN_OR_RETURN(matrix->layout_, dense ? MakeDenseRows(rows) : MakeSparseRows(rows, width));
  rows.row_starts = std::vector<int64_t>();
  rows.columns = std::vector<int32_t>();
  rows.values = std::vector<double>();
  matrix->signs_ = rows.signs;
  matrix->run_ = std::clamp<size_t>(kEntriesPerRun * count / (entries + 1) / 4 * 4, 4, kLongestRun);

  const size_t parts = CountParts(entries, width);
  for (size_t k = 0; k < parts; ++k) {
    matrix->parts_.push_back({.begin = k * count / parts,
                              .end = (k + 1) * count / parts,
                              .gradient = std::vector<double>(k == 0 ? 0 : width)});
  }
  matrix->workers_ = std::make_unique<Workers>(std::clamp<size_t>(threads, 1, parts));
  return matrix;
}

void RowMatrix::Margins(ConstSpan weights, double intercept, Span margins) {
  if (coding_) weights = coding_->Pack(weights);
  workers_->Run(parts_.size(), [&](size_t k) {
    const Part& part = parts_[k];
    MarginsOfRun(part.begin, weights, intercept,
                 margins.subspan(part.begin, part.end - part.begin));
  });
}

double RowMatrix::Gradient(ConstSpan slopes, Span gradient) {
  const auto copy_slopes = [&](size_t first, Span run) {
    Copy(slopes.subspan(first, run.size()), run);
    return RowSums{};
  };
  return AddUpRows(copy_slopes, gradient).intercept_slope;
}

RowMatrix::Fused RowMatrix::MarginsThenGradient(ConstSpan weights, double intercept,
                                                RowFunction to_slopes, Span gradient) {
  if (coding_) weights = coding_->Pack(weights);
  const auto find_slopes = [&](size_t first, Span run) {
    MarginsOfRun(first, weights, intercept, run);
    return to_slopes(run);
  };
  return AddUpRows(find_slopes, gradient);
}

void RowMatrix::MarginsOfRun(size_t first, ConstSpan weights, double intercept, Span run) const {
  const ConstSpan signs = ConstSpan(signs_).subspan(first, run.size());
  layout_->Products(first, weights, run);
  Multiply(signs, run, run);
  if (intercept != 0) AddScaled(intercept, signs, run);
}

RowMatrix::Fused RowMatrix::AddUpPart(const Part& part, SlopeSource source, Span gradient) const {
  Fused result;
  std::array<double, kLongestRun> buffer;
  Fill(0, gradient);
  for (size_t first = part.begin; first < part.end; first += run_) {
    const Span run(buffer.data(), std::min(run_, part.end - first));
    const RowSums sums = source(first, run);
    Multiply(run, ConstSpan(signs_).subspan(first), run);
    layout_->AddRows(first, run, gradient);
    result += {.sums = sums, .intercept_slope = Total(run)};
  }
  return result;
}

RowMatrix::Fused RowMatrix::AddUpRows(SlopeSource source, Span gradient) {
  const Span sum = coding_ ? coding_->packed_gradient() : gradient;
  workers_->Run(parts_.size(), [&](size_t k) {
    Part& part = parts_[k];
    part.result = AddUpPart(part, source, k == 0 ? sum : Span(part.gradient));
  });
  Fused result;
  for (const Part& part : parts_) {
    AddScaled(1, part.gradient, sum);
    result += part.result;
  }
  if (coding_) coding_->Unpack(gradient);
  return result;
}

void RowMatrix::Fused::operator+=(const Fused& other) {
  AddScaled(1, other.sums, sums);
  intercept_slope += other.intercept_slope;
}

}  // namespace dgdmax
