#include "agent/analyses/scoring/evaluation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/analyses/scoring/calibration.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

constexpr int kScoreBins = 128;

// Collective: which parts of the test rows get a line, given this agent's rows in each. A part
// needs enough rows, and so do all without a line together: the whole less the others gives their
// scores.
absl::StatusOr<std::vector<bool>> ChooseShown(Purpose purpose, std::vector<double> rows,
                                              const SiteData& data, Network& network) {
  RETURN_IF_ERROR(network.Sum(purpose, rows));
  const auto fewest = static_cast<double>(data.fewest_scored_rows);
  std::vector<int> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int part) { return rows[part]; });
  double hidden =
      static_cast<double>(data.summary.test_rows()) - std::reduce(rows.begin(), rows.end());
  std::vector<bool> shown(rows.size());
  for (const int part : order) {
    shown[part] = rows[part] >= fewest && (hidden <= 0 || hidden >= fewest);
    if (!shown[part]) hidden += rows[part];
  }
  return shown;
}

// The score, or under softmax the log odds of the predicted class.
double Confidence(const ScoredRows& scored, Index row, Span probabilities) {
  if (scored.scores().cols() == 1) return scored.scores()(row, 0);
  return -std::log(std::max(scored.Probabilities(row, probabilities), 1e-300));
}

// Collective: each row's bin of confidence, or none where the label is a number. Bins follow the
// network-wide spread, since a very robust model has all its probabilities near one half.
absl::StatusOr<std::vector<int>> BinScores(const ScoredRows& scored, Network& network) {
  std::vector<int> bins;
  if (!HasClasses(scored.schema())) return bins;
  std::vector<double> probabilities(scored.scores().cols());
  std::vector<double> scores;
  Eigen::Vector2d sums = {static_cast<double>(scored.size()), 0};
  for (Index row = 0; row < scored.size(); ++row) {
    // So that outliers do not set the spread.
    sums[1] += scores.emplace_back(std::asinh(Confidence(scored, row, probabilities)));
  }
  RETURN_IF_ERROR(network.Sum(Purpose::kScoreSpread, sums));
  const double total = std::max(sums[0], 1.0);
  const double centre = sums[1] / total;
  double spread = 0;
  for (const double score : scores) spread += std::abs(score - centre) / total;
  RETURN_IF_ERROR(network.Sum(Purpose::kScoreSpread, spread));
  for (const double score : scores) {
    const double share = spread > 0 ? Probability(1.2 * (score - centre) / spread) : 0;
    bins.push_back(std::min(static_cast<int>(share * kScoreBins), kScoreBins - 1));
  }
  return bins;
}

// Parts of some rows: the whole, the groups or the sites.
struct Parts {
  Purpose purpose;
  Index count;
  // -1 for a row in none that gets a line.
  std::function<Index(Index row)> of_row;
  bool are_sites = false;
  bool with_auc = true;
};

// Collective: whether each part, and the rest, has none or --min-cell rows of each class. One
// small class keeps all parts from telling theirs, since the whole less the others would show it.
absl::StatusOr<bool> MayTellClasses(const ScoredRows& scored, const Parts& parts,
                                    const SiteData& data, Network& network) {
  if (data.min_cell == 1 || !HasClasses(scored.schema())) return true;
  const auto has_small_class = [&](const auto& rows) {
    return (rows.array() > 0 && rows.array() < static_cast<double>(data.min_cell)).any();
  };
  Matrix rows = Matrix::Zero(std::ssize(ClassNames(scored.schema())),
                             1 + (parts.are_sites ? 1 : parts.count));
  for (Index row = 0; row < scored.size(); ++row) {
    rows(scored.ObservedClass(row), std::min(1 + parts.of_row(row), rows.cols() - 1)) += 1;
  }
  // A site says only whether it has one.
  const bool own_is_small = parts.are_sites && has_small_class(rows.col(1));
  if (parts.are_sites) rows.col(1).setConstant(own_is_small ? 1 : 0);
  RETURN_IF_ERROR(network.Sum(parts.purpose, rows));
  return parts.are_sites ? !has_small_class(rows.col(0)) && rows(0, 1) == 0
                         : !has_small_class(rows);
}

absl::StatusOr<ScoreSums> SumOwnRows(const ScoredRows& scored, const Parts& parts,
                                     const SiteData& data, Network& network) {
  ASSIGN_OR_RETURN(const bool with_classes, MayTellClasses(scored, parts, data, network));
  ScoreSums sums(scored.schema(), parts.count);
  for (Index row = 0; row < scored.size(); ++row) {
    if (const Index part = parts.of_row(row); part >= 0) sums.Add(part, scored, row);
  }
  for (Index part = 0; part < parts.count && !with_classes; ++part) sums.WithholdClasses(part);
  return sums;
}

// For parts that span agents.
absl::StatusOr<std::vector<v1::Scores>> ScorePooled(const ScoredRows& scored,
                                                    const std::vector<int>& bins,
                                                    const Parts& parts, const SiteData& data,
                                                    Network& network) {
  constexpr Index kMostPartsWithAuc = 200;
  ASSIGN_OR_RETURN(ScoreSums sums, SumOwnRows(scored, parts, data, network));
  RETURN_IF_ERROR(network.Sum(parts.purpose, sums.values()));
  std::vector<v1::Scores> scores;
  for (Index part = 0; part < parts.count; ++part) scores.push_back(sums.Get(part));
  const bool binary = scored.schema().loss() == v1::LOSS_KIND_LOGISTIC;
  if (!binary || !parts.with_auc || parts.count > kMostPartsWithAuc) return scores;

  Matrix histograms = Matrix::Zero(kScoreBins, 2 * parts.count);
  for (Index row = 0; row < scored.size(); ++row) {
    const Index part = parts.of_row(row);
    if (part >= 0)
      histograms(bins[row], 2 * part + scored.ObservedClass(row)) += scored.rows().CountOf(row);
  }
  RETURN_IF_ERROR(network.SumAtRoot(parts.purpose, histograms));
  for (Index part = 0; part < parts.count && network.is_root(); ++part) {
    const auto auc =
        BinnedAuc(Numbers(histograms.col(2 * part + 1)), Numbers(histograms.col(2 * part)));
    if (auc) scores[part].set_auc(*auc);
  }
  return scores;
}

absl::StatusOr<v1::Scores> ScoreWhole(const ScoredRows& scored, const std::vector<int>& bins,
                                      bool with_auc, const SiteData& data, Network& network) {
  Parts whole = {Purpose::kScores, 1, [](Index /*row*/) { return 0; }};
  whole.with_auc = with_auc;
  ASSIGN_OR_RETURN(auto scores, ScorePooled(scored, bins, whole, data, network));
  return std::move(scores[0]);
}

absl::StatusOr<v1::Scores> ScoreWithCalibration(const ScoredRows& scored,
                                                const std::vector<int>& bins, bool with_auc,
                                                const SiteData& data, Network& network) {
  ASSIGN_OR_RETURN(v1::Scores scores, ScoreWhole(scored, bins, with_auc, data, network));
  const auto tells_classes_apart = [](const v1::ClassScores& one) {
    return one.has_sensitivity() && one.has_specificity();
  };
  if (std::ranges::none_of(scores.classes(), tells_classes_apart)) return scores;
  ASSIGN_OR_RETURN(const auto calibration,
                   FitCalibration(scored, /*spares_offsets=*/false, network));
  if (calibration) {
    scores.set_calibration_slope(calibration->slope);
    scores.set_calibration_slope_error(calibration->slope_error);
  }
  RETURN_IF_ERROR(AddCalibrationBins(scored, bins, kScoreBins,
                                     {data.fewest_scored_rows, data.min_cell}, network, scores));
  return scores;
}

absl::Status ScoreGroups(const ScoredRows& test, const std::vector<int>& bins, const SiteData& data,
                         Network& network, v1::Evaluation* evaluation) {
  const auto& names = data.summary.groups();
  std::vector<double> rows(names.size());
  for (const int group : data.test.groups) {
    if (group >= 0) ++rows[group];
  }
  ASSIGN_OR_RETURN(const auto shown, ChooseShown(Purpose::kGroupScores, rows, data, network));
  const auto of_row = [&](Index row) {
    const int group = data.test.groups[row];
    return group >= 0 && shown[group] ? group : -1;
  };
  ASSIGN_OR_RETURN(
      auto scores,
      ScorePooled(test, bins, {Purpose::kGroupScores, names.size(), of_row}, data, network));
  for (int group = 0; group < names.size(); ++group) {
    scores[group].set_name(names[group].name());
    if (shown[group]) *evaluation->add_groups() = std::move(scores[group]);
  }
  return absl::OkStatus();
}

absl::Status ScoreSites(const ScoredRows& test, const SiteData& data, Network& network,
                        v1::Evaluation* evaluation) {
  std::vector<double> rows(network.agents());
  if (data.test_is_own) rows[network.rank()] = static_cast<double>(test.size());
  ASSIGN_OR_RETURN(const auto shown, ChooseShown(Purpose::kSiteScores, rows, data, network));
  const Index own = shown[network.rank()] ? network.rank() : -1;
  const Parts sites = {Purpose::kSiteScores, network.agents(), [own](Index /*row*/) { return own; },
                       /*are_sites=*/true};
  ASSIGN_OR_RETURN(ScoreSums sums, SumOwnRows(test, sites, data, network));
  RETURN_IF_ERROR(network.SumAtRoot(Purpose::kSiteScores, sums.values()));
  // Each site's AUC, and whether it has one.
  Matrix aucs = Matrix::Zero(2, network.agents());
  if (const auto auc = own < 0 ? std::nullopt : ExactAuc(test)) aucs.col(own) << *auc, 1;
  RETURN_IF_ERROR(network.SumAtRoot(Purpose::kSiteScores, aucs));
  for (int rank = 0; rank < network.agents() && network.is_root(); ++rank) {
    if (!shown[rank]) continue;
    v1::Scores& scores = *evaluation->add_sites() = sums.Get(rank);
    scores.set_name(data.summary.sites(rank).name());
    if (aucs(1, rank) != 0) scores.set_auc(aucs(0, rank));
  }
  return absl::OkStatus();
}

void NameTheWorst(v1::Evaluation* evaluation) {
  const auto worst = [](const auto& parts) {
    return *std::ranges::max_element(parts, {}, &v1::Scores::loss);
  };
  if (evaluation->sites_size() > 1) *evaluation->mutable_worst_site() = worst(evaluation->sites());
  if (evaluation->groups_size() > 1)
    *evaluation->mutable_worst_group() = worst(evaluation->groups());
}

}  // namespace

absl::StatusOr<v1::Scores> ScoreTogether(const ScoredRows& scored, const SiteData& data,
                                         Network& network) {
  ASSIGN_OR_RETURN(const std::vector<int> bins, BinScores(scored, network));
  return ScoreWhole(scored, bins, /*with_auc=*/data.min_cell == 1, data, network);
}

absl::Status Evaluate(const ScoredRows& training, const ScoredRows& test, const SiteData& data,
                      Network& network, v1::Evaluation* evaluation) {
  if (training.rows().total_rows >= data.fewest_scored_rows) {
    ASSIGN_OR_RETURN(const std::vector<int> bins, BinScores(training, network));
    // The AUC's histogram may have a bin of one row.
    ASSIGN_OR_RETURN(
        *evaluation->mutable_training(),
        ScoreWithCalibration(training, bins, /*with_auc=*/data.min_cell == 1, data, network));
  }
  if (data.summary.test_rows() < data.fewest_scored_rows) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<int> bins, BinScores(test, network));
  ASSIGN_OR_RETURN(*evaluation->mutable_overall(),
                   ScoreWithCalibration(test, bins, /*with_auc=*/true, data, network));
  if (!data.summary.groups().empty())
    RETURN_IF_ERROR(ScoreGroups(test, bins, data, network, evaluation));
  if (!data.summary.sites().empty()) RETURN_IF_ERROR(ScoreSites(test, data, network, evaluation));
  NameTheWorst(evaluation);
  return absl::OkStatus();
}

}  // namespace dgdmax
