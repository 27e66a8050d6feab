#include <cmath>

#include "agent/design/encode.h"
#include "agent/study/labels.h"
#include "agent/tables/text/values.h"
#include "common/job/job.h"

namespace dgdmax {
namespace {

enum LabelSum { kLabelledRows, kSumOfLabels, kSitesWithFractions, kLabelSums };

std::vector<double> NumbersByCode(const CodedColumn& labels) {
  std::vector<double> numbers;
  for (const std::string& name : labels.names)
    numbers.push_back(ParseNumber(ValueKey(name)).value_or(0));
  return numbers;
}

std::vector<double> TermsOfLabels(const CodedColumn& labels, bool are_counts) {
  const std::vector<double> numbers = NumbersByCode(labels);
  std::vector<double> sums(kLabelSums);
  for (const int32_t code : labels.codes) {
    ++sums[kLabelledRows];
    sums[kSumOfLabels] += numbers[code];
    if (are_counts && numbers[code] != std::floor(numbers[code])) sums[kSitesWithFractions] = 1;
  }
  return sums;
}

// The mean deviation and its mean square. The first takes the mean's rounding out of the second.
std::vector<double> TermsOfSpread(const CodedColumn& labels, double mean, double rows) {
  const std::vector<double> numbers = NumbersByCode(labels);
  std::vector<double> sums(2);
  for (const int32_t code : labels.codes) {
    sums[0] += (numbers[code] - mean) / rows;
    sums[1] += (numbers[code] - mean) * (numbers[code] - mean) / rows;
  }
  return sums;
}

}  // namespace

void AgreeOnNumericLabels(const DataFile& file, const std::string& advice, Agreement& agreement) {
  v1::DataSummary& summary = agreement.summary();
  const LossFacts& loss = FactsOf(summary.schema().loss());
  const CodedColumn& labels = file.labels;
  const int64_t bad = FirstRowWith(
      file, [&](const std::string& key) { return !FaultOfNumericLabel(key, loss.kind).empty(); });
  const std::string key = bad < file.rows() ? ValueKey(labels.names[labels.codes[bad]]) : "";
  agreement.Check(ErrorAtLabel(file, bad, FaultOfNumericLabel(key, loss.kind) + advice),
                  file.OrderOf(bad));

  const bool are_counts = loss.label == LabelKind::kCount;
  const auto take_spread = [&, are_counts](ConstSpan sums) {
    const double mean = summary.label_mean();
    summary.set_label_deviation(std::sqrt(std::max(sums[1] - sums[0] * sums[0], 0.0)));
    const bool constant = summary.label_deviation() <= 1e-14 * std::abs(mean);
    if (!constant || (agreement.plan().linear()->has_offsets && (mean != 0 || !are_counts))) return;
    const std::string cause =
        "from here on the labels of all agents have one value, which leaves nothing to learn";
    agreement.Stop(ErrorAtLabel(file, 0, cause + advice), file.OrderOf(0));
  };
  const auto take_mean = [&, take_spread](ConstSpan sums) {
    summary.set_label_mean(sums[kSumOfLabels] / sums[kLabelledRows]);
    if (sums[kSitesWithFractions] > 0) {
      agreement.Warn("some labels are not whole numbers, though --loss ", ChoiceName(loss.kind),
                     " is for counts; for rates, give the counts and --exposure");
    }
    agreement.Sum(Purpose::kLabelMoments,
                  TermsOfSpread(labels, summary.label_mean(), sums[kLabelledRows]), take_spread);
  };
  agreement.Sum(Purpose::kLabelMoments, TermsOfLabels(labels, are_counts), take_mean);
}

}  // namespace dgdmax
