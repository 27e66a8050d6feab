#include "coordinator/report/tables/subjects.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/base/status.h"

namespace dgdmax {
namespace {

// A gap counts if it is both large, and beyond chance on this many rows. Empty if there is none.
std::string DescribeMiscalibration(const v1::Scores& scores) {
  constexpr double kStandardErrors = 3;
  constexpr double kLargeFactor = 1.25;
  std::vector<std::string> gaps;
  for (const v1::ClassScores& one : scores.classes()) {
    const double predicted = one.mean_predicted();
    const double observed = one.observed_rate();
    const double gap = std::abs(predicted - observed);
    const double error =
        std::sqrt(predicted * (1 - predicted) / static_cast<double>(scores.rows()));
    if (gap <= (kLargeFactor - 1) * std::min(observed, 1 - observed) ||
        gap <= kStandardErrors * error)
      continue;
    gaps.push_back(absl::StrFormat("it predicts %.1f%% of %s where %.1f%% were observed",
                                   100 * predicted, Quoted(one.name()), 100 * observed));
    break;
  }
  const double slope = scores.calibration_slope();
  if (scores.has_calibration_slope() && (slope > kLargeFactor || slope < 1 / kLargeFactor) &&
      std::abs(slope - 1) > kStandardErrors * scores.calibration_slope_error()) {
    gaps.push_back(absl::StrFormat("its calibration slope is %.2f and not 1", slope));
  }
  return absl::StrJoin(gaps, ", and ");
}

std::string NoteOnProbabilities(const LinearFit& fit, const v1::Evaluation& evaluation) {
  for (const auto& [rows, scores] : WholeScores(evaluation)) {
    const std::string gaps = DescribeMiscalibration(*scores);
    if (gaps.empty()) continue;
    const bool refitted = fit.settings.calibrate() || fit.infers;
    return absl::StrCat(
        "The model's probabilities are clearly off: on the ", rows, " rows ", gaps, ". ",
        refitted && rows == "test"
            ? "Both --calibrate and glm fit them to the training rows, so these rows differ or the "
              "model overfits."
            : "Use --calibrate to refit them, or --problem glm for a plain regression.");
  }
  return "";
}

}  // namespace

std::vector<std::string> NotesOnModel(const LinearFit& fit, const v1::Outcome& outcome) {
  std::vector<std::string> notes;
  if (!outcome.model().has_schema()) return notes;
  if (std::string note = NoteOnProbabilities(fit, outcome.evaluation()); !note.empty())
    notes.push_back(std::move(note));
  if (fit.infers) return notes;
  const v1::ProblemOptions& problem = fit.settings;
  const bool penalized =
      problem.alpha() * problem.beta_x() > 0 || problem.l1() > 0 || problem.has_prox_g();
  const bool reweighted = !fit.weighs_rows() || problem.robustness() > 0;
  const char* cause = penalized && reweighted
                          ? ", since the penalty and the worst-case weights bias the estimates"
                      : penalized  ? ", since the penalty biases the estimates"
                      : reweighted ? ", since the worst-case weights bias the estimates"
                                   : "";
  notes.push_back(
      absl::StrCat("There are no standard errors", cause, "; --problem glm gives them."));
  return notes;
}

}  // namespace dgdmax
