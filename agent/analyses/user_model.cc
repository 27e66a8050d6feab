#include "agent/analyses/user_model.h"

#include <algorithm>
#include <numeric>

#include "agent/analyses/scoring/calibration.h"
#include "common/base/figures.h"
#include "common/schema.h"

namespace dgdmax {

absl::Status Calibrate(const v1::Schema& schema, const Dataset& rows, Network& network,
                       LinearModel::OwnView& own, v1::Outcome* outcome) {
  const ScoredRows scored(schema, rows, own.scores);
  CalibrationSearch search(scored, /*spares_offsets=*/true);
  RETURN_IF_ERROR(
      RunPasses(network, [&](int /*number*/, Pass& pass) { return search.Declare(pass); }));
  const std::optional<Calibration>& found = search.found();
  if (!found) {
    outcome->add_warnings(
        "--calibrate left the model as it was, since its scores separate the classes or are all "
        "the same");
    return absl::OkStatus();
  }
  v1::Model& model = *outcome->mutable_model();
  const double slope = found->slope;
  const auto refit = [&](Numbers intercepts) {
    AsVector(intercepts) = slope * AsVector(intercepts) + found->shifts;
  };
  for (double& weight : *model.mutable_weights()) weight *= slope;
  for (v1::SiteIntercepts& site : *model.mutable_sites()) {
    refit(Span(site.mutable_intercepts()->mutable_data(), site.intercepts_size()));
  }
  refit(own.intercepts);
  if (!model.by_site()) SetIntercepts(Numbers(own.intercepts), model);
  own.scores = (slope * own.scores).rowwise() + found->shifts.transpose();
  if (!rows.offsets.empty()) own.scores.col(0) += (1 - slope) * AsConstVector(rows.offsets);
  AddFigure("calibrated_by", slope, outcome);
  return absl::OkStatus();
}

void PutInUsersTerms(const SiteData& data, v1::Model& model) {
  *model.mutable_schema() = data.schema;
  Eigen::Map<Matrix> weights(model.mutable_weights()->mutable_data(), data.schema.features(),
                             ScoresPerRow(data.schema));
  if (!data.scales.empty()) weights.array().colwise() /= AsConstVector(data.scales).array();
  for (const int32_t feature : data.reference_features) weights.row(feature).setZero();
  if (model.sites().empty()) return;
  model.set_site_column(data.site_column);
  for (int rank = model.sites_size(); rank-- > 0;) {
    model.mutable_sites(rank)->set_name(data.summary.sites(rank).name());
    if (data.summary.sites(rank).count() == 0) model.mutable_sites()->DeleteSubrange(rank, 1);
  }
}

void NameLargestWeights(const v1::Model& model, v1::Evaluation* evaluation) {
  constexpr int kMostNamed = 10;
  const v1::Schema& schema = model.schema();
  std::vector<int> order(model.weights_size());
  std::iota(order.begin(), order.end(), 0);
  const int named = std::min(kMostNamed, model.weights_size());
  std::ranges::partial_sort(order, order.begin() + named, {},
                            [&](int j) { return std::pair(-std::abs(model.weights(j)), j); });
  const std::vector<std::string> names = FeatureNames(schema);
  for (const int j : std::span(order).first(named)) {
    if (model.weights(j) == 0) break;
    v1::NamedWeight* weight = evaluation->add_largest_weights();
    const std::string of_class =
        schema.classes().empty() ? "" : schema.classes(j / schema.features()) + ": ";
    weight->set_name(of_class + NameOfFeature(schema, names, j % schema.features()));
    weight->set_weight(model.weights(j));
  }
}

}  // namespace dgdmax
