#include "agent/study/numeric_labels.h"

#include <cmath>

#include "agent/design/encode.h"
#include "agent/study/labels.h"
#include "agent/tables/text/values.h"

namespace dgdmax {

absl::Status AgreeOnNumericLabels(const DataFile& file, bool has_offsets, const std::string& advice,
                                  Agreement& agreement, v1::DataSummary& summary) {
  const v1::LossKind loss = summary.schema().loss();
  const CodedColumn& labels = file.labels;
  const int64_t bad_row = FirstRowWith(file, [&](const std::string& key) {
    return FaultOfNumericLabel(key, loss).empty() == false;
  });
  const std::string fault =
      bad_row < 0 ? "" : FaultOfNumericLabel(ValueKey(labels.names[labels.codes[bad_row]]), loss);
  RETURN_IF_ERROR(RefuseLabelAt(file, bad_row, fault + advice, agreement));

  std::vector<double> by_code;
  for (const std::string& name : labels.names)
    by_code.push_back(ParseNumber(ValueKey(name)).value_or(0));
  enum Sum { kRows, kLabels, kFractions, kSums };
  double sums[kSums] = {static_cast<double>(file.rows())};
  for (const int32_t code : labels.codes) {
    sums[kLabels] += by_code[code];
    if (loss == v1::LOSS_KIND_POISSON && by_code[code] != std::floor(by_code[code]))
      sums[kFractions] = 1;
  }
  RETURN_IF_ERROR(agreement.network().Sum(Purpose::kLabelMoments, std::span(sums)));
  const double mean = sums[kLabels] / sums[kRows];
  // The first takes the mean's rounding out of the second.
  double deviations[2] = {};
  for (const int32_t code : labels.codes) {
    deviations[0] += (by_code[code] - mean) / sums[kRows];
    deviations[1] += (by_code[code] - mean) * (by_code[code] - mean) / sums[kRows];
  }
  RETURN_IF_ERROR(agreement.network().Sum(Purpose::kLabelMoments, std::span(deviations)));
  summary.set_label_mean(mean);
  summary.set_label_deviation(
      std::sqrt(std::max(deviations[1] - deviations[0] * deviations[0], 0.0)));
  if (sums[kFractions] > 0) {
    agreement.Warn(
        "some labels are not whole numbers, though --loss poisson is for counts; for rates, ",
        "give the counts and --exposure");
  }
  const bool constant = summary.label_deviation() <= 1e-14 * std::abs(mean);
  if (!constant || (has_offsets && (mean != 0 || loss == v1::LOSS_KIND_SQUARED)))
    return absl::OkStatus();
  return RefuseLabelAt(
      file, file.rows() > 0 ? 0 : -1,
      "from here on the labels of all agents have one value, which leaves nothing to learn" +
          advice,
      agreement);
}

}  // namespace dgdmax
