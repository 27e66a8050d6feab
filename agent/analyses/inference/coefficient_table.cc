#include "agent/analyses/inference/coefficient_table.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// Each once, whatever its classes; empty for none.
std::string ListTerms(const v1::Inference& inference, v1::Coefficient::State state) {
  constexpr size_t kMostNamed = 10;
  std::vector<std::string> terms;
  for (const v1::Coefficient& coefficient : inference.coefficients()) {
    const std::string term = Quoted(coefficient.term());
    if (coefficient.state() == state && std::ranges::count(terms, term) == 0) terms.push_back(term);
  }
  if (terms.size() > kMostNamed) {
    terms[kMostNamed] = absl::StrCat("and ", terms.size() - kMostNamed, " more");
    terms.resize(kMostNamed + 1);
  }
  return absl::StrJoin(terms, ", ");
}

// Eigen's view of a row is undefined where there are no columns.
Vector DotsOfRows(const Matrix& left, const Matrix& right) {
  Vector dots = Vector::Zero(left.rows());
  for (Index j = 0; j < left.cols(); ++j) dots += left.col(j).cwiseProduct(right.col(j));
  return dots;
}

}  // namespace

CoefficientTable::CoefficientTable(const LinearFit& fit, const SiteData& data,
                                   const Coordinates& coordinates, const Information& information,
                                   const Vector& x)
    : fit_(fit),
      data_(data),
      coordinates_(coordinates),
      layout_(coordinates.layout),
      information_(information),
      estimates_(InUsersTerms(x)) {}

Matrix CoefficientTable::InUsersTerms(Matrix points) const {
  for (Index j = 0; j < points.cols(); ++j) {
    VectorRef x = points.col(j);
    coordinates_.ToUserPoint(x);
    for (Index k = 0; k < layout_.outputs; ++k) {
      if (!data_.scales.empty())
        layout_.Weights(x, k).array() /= AsConstVector(data_.scales).array();
      if (layout_.sites > 0)
        x.segment(layout_.SiteAt(k, 0), layout_.sites).array() += x[layout_.InterceptAt(k)];
    }
  }
  return points;
}

void CoefficientTable::AddErrors(double factor, const Matrix* meat) {
  const Matrix& root = information_.firm();
  const Matrix firm = InUsersTerms(root);
  const Matrix fading = InUsersTerms(information_.fading());
  Matrix weighted = firm;
  if (meat != nullptr) {
    const Matrix filled = Matrix(meat->selfadjointView<Eigen::Upper>()) * root;
    weighted = firm * Matrix(root.transpose() * filled);
  }
  variances_ = factor * DotsOfRows(weighted, firm).cwiseMax(0.0);
  const Vector fading_lead = DotsOfRows(fading, fading) - DotsOfRows(firm, firm);
  for (const double lead : fading_lead) separated_.push_back(lead > 0);
}

void CoefficientTable::AddRow(Index output, const std::string& term, Index place,
                              v1::Inference& inference) const {
  v1::Coefficient& row = *inference.add_coefficients();
  if (!data_.schema.classes().empty())
    row.set_class_name(data_.schema.classes(static_cast<int>(output) + 1));
  row.set_term(term);
  row.set_is_intercept(place >= layout_.weights());
  // One site is always aliased with the common intercept, which then is its own.
  if (!row.is_intercept() && information_.IsAliased(place))
    return row.set_state(v1::Coefficient::ALIASED);
  if (!separated_.empty() && separated_[place]) return row.set_state(v1::Coefficient::SEPARATED);
  row.set_estimate(estimates_[place]);
  if (variances_.size() > 0) row.set_std_error(std::sqrt(variances_[place]));
}

void CoefficientTable::Write(v1::Outcome* outcome) const {
  v1::Inference& inference = *outcome->mutable_inference();
  const std::vector<std::string> names = FeatureNames(data_.schema);
  for (Index k = 0; k < layout_.outputs; ++k) {
    if (layout_.has_intercept && layout_.sites == 0)
      AddRow(k, "(intercept)", layout_.InterceptAt(k), inference);
    for (int site = 0; site < layout_.sites; ++site) {
      const v1::NamedCount& named = data_.summary.sites(site);
      if (named.count() > 0)
        AddRow(k, "(intercept) " + named.name(), layout_.SiteAt(k, site), inference);
    }
    for (Index j = 0; j < layout_.features; ++j) {
      if (std::ranges::binary_search(data_.reference_features, j)) continue;
      AddRow(k, NameOfFeature(data_.schema, names, j), k * layout_.features + j, inference);
    }
  }
  for (const int32_t feature : data_.reference_features)
    inference.add_reference_levels(names[feature]);
  Warn(outcome);
}

void CoefficientTable::Warn(v1::Outcome* outcome) const {
  const v1::Inference& inference = outcome->inference();
  if (const std::string terms = ListTerms(inference, v1::Coefficient::ALIASED); !terms.empty()) {
    outcome->add_warnings(
        "aliased terms have no estimate, since they are constant or follow from earlier ones: " +
        terms);
  }
  if (const std::string terms = ListTerms(inference, v1::Coefficient::SEPARATED); !terms.empty()) {
    outcome->add_warnings(
        "separation: some rows are perfectly separable, so the likelihood has no maximum, and "
        "these terms have no finite estimate or interval: " +
        terms);
  }
  constexpr double kOverdispersed = 1.5;
  constexpr double kFewestDegrees = 20;
  const double spread = inference.deviance() / inference.residual_degrees();
  if (fit_.loss().label == LabelKind::kCount &&
      fit_.settings.covariance() == v1::COVARIANCE_MODEL &&
      inference.residual_degrees() >= kFewestDegrees && spread > kOverdispersed &&
      variances_.size() > 0) {
    outcome->add_warnings(absl::StrFormat(
        "the deviance is %.3g times its degrees of freedom, so the counts vary more than Poisson's "
        "and the intervals are too narrow; see --covariance sandwich",
        spread));
  }
  int64_t filled = 0;
  for (int j = 0; j < data_.schema.columns_size(); ++j) {
    if (data_.schema.columns(j).type() == v1::Column::NUMERIC) filled += data_.summary.missing(j);
  }
  if (filled == 0) return;
  outcome->add_warnings(
      absl::StrCat(filled, " missing numbers were filled in with their columns' means, which the ",
                   "standard errors take for known"));
}

}  // namespace dgdmax
