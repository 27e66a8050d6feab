#include <algorithm>
#include <utility>

#include "agent/design/weights_and_offsets.h"
#include "agent/study/categories.h"
#include "agent/study/column_survey.h"
#include "agent/study/features.h"
#include "agent/tables/limits.h"
#include "common/base/counts.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

class TypeAgreement {
 public:
  using Use = ColumnRoles::Use;

  TypeAgreement(const DataFile& file, const AgreedColumns& columns, Agreement& agreement)
      : file_(file), columns_(columns), agreement_(agreement) {}

  void Begin() {
    agreement_.Sum(Purpose::kColumnSurvey, TermsOfSurvey(own_),
                   std::bind_front(&TypeAgreement::ChooseTypes, this));
    const int mark = file_.table.decimal_mark;
    agreement_.Sum(
        Purpose::kDecimalMark, {mark == ',' ? 1.0 : 0.0, mark == '.' ? 1.0 : 0.0},
        [this](ConstSpan sites) { schema_.set_decimal_comma(sites[0] > 0 && sites[1] == 0); });
  }

 private:
  void ChooseTypes(ConstSpan totals) {
    totals_ = CountsOfSurvey(totals);
    for (int j = 0; j < std::ssize(columns_.names); ++j) {
      v1::Column& column = *schema_.add_columns();
      column.set_name(columns_.names[j]);
      column.set_type(TypeByCounts(j));
      if (column.type() == v1::Column::NUMERIC) column.set_mean(Mean(j));
    }
    CheckColumns();
    AddMissingRules(columns_.missing, schema_);
    WarnOfMissingCodes();
    ScreenTextColumns();
    CheckWeightsAndOffsets();
  }

  std::string Name(int j) const { return "column " + Quoted(columns_.names[j]); }

  void Warn(int j, const char* cause) { agreement_.WarnOfColumn(cause, columns_.names[j]); }

  // Keeps the error of the earliest line.
  void Refuse(int64_t line, absl::Status error) {
    if (!error_.ok() && error_line_ <= line) return;
    error_ = std::move(error);
    error_line_ = line;
  }

  void CheckColumns() { agreement_.Check(error_, file_.is_shard ? error_line_ : 0); }

  // Refuses this agent's first word in the column, if it has one.
  void RefuseWord(int j, const std::string& cause) {
    const int64_t row = own_[j].first_word_row;
    if (row < 0) return;
    Refuse(file_.lines[row],
           WithPrivateDetail(BadInput(file_.Place(row), ": ", Name(j), " ", cause),
                             Quoted(file_.table.Cell(row, columns_.sources[j]))));
  }

  v1::Column::Type TypeByCounts(int j) {
    const ColumnCounts& total = totals_[j];
    switch (columns_.roles.uses[j]) {
      case Use::kIgnored:
        return v1::Column::IGNORED;
      case Use::kLabel:
        return v1::Column::LABEL;
      case Use::kWeight:
        return v1::Column::WEIGHT;
      case Use::kOffset:
        return v1::Column::OFFSET;
      case Use::kExposure:
        return v1::Column::EXPOSURE;
      case Use::kCategorical:
        return v1::Column::CATEGORICAL;
      case Use::kNumeric:
        return AsNumbers(j);
      case Use::kAuto:
        break;
    }
    if (2 * total.dates > total.words + total.numbers) {
      Warn(j, "@ {holds|hold} dates or times and {is|are} left out; --categorical keeps {it|them}");
      return v1::Column::IGNORED;
    }
    if (total.words > total.numbers) return AsWords(j);
    if (total.words == 0 && total.numbers >= kFewestIds &&
        total.distinct_numbers == total.numbers) {
      Warn(j,
           "@ {looks like an identifier and is|look like identifiers and are} left out; --numeric "
           "keeps {it|them}");
      return v1::Column::IGNORED;
    }
    WarnOfOddNumbers(j);
    return AsNumbers(j);
  }

  v1::Column::Type AsNumbers(int j) {
    const bool maybe_header = own_[j].first_word_row == 0 && !file_.table.has_header;
    RefuseWord(j, absl::StrCat(own_[j].counts.numbers == 0 && !file_.is_shard
                                   ? "has words here and numbers at other agents"
                                   : "holds numbers, and this cell is not a finite number",
                               "; correct it, or see --missing, --categorical",
                               maybe_header ? ", --header-line" : "", " and --ignore"));
    const std::string& doubt = file_.table.doubts[columns_.sources[j]];
    if (!doubt.empty()) Refuse(0, BadInput(doubt));
    // Its mean would be in the model.
    if (totals_[j].numbers == 0 || totals_[j].numbers >= agreement_.min_cell())
      return v1::Column::NUMERIC;
    Warn(j, "@ {has|have} fewer values than --min-cell, and {is|are} left out");
    return v1::Column::IGNORED;
  }

  v1::Column::Type AsWords(int j) {
    const ColumnCounts& own = own_[j].counts;
    if (!file_.is_shard && own.words == 0 && own.numbers > 0) {
      Refuse(0, BadInput(file_.path, ": ", Name(j), " has numbers here and words at other agents; ",
                         "code it the same way, or see --categorical and --ignore"));
    }
    return v1::Column::CATEGORICAL;
  }

  void WarnOfOddNumbers(int j) {
    const ColumnCounts& total = totals_[j];
    const double rows = total.numbers + total.missing + total.nothings;
    const bool counts_rows =
        total.rising_numbers == total.numbers &&
        total.numbers >= kFewestIds * std::max(agreement_.network().agents(), 4);
    const bool dates = IsNameOfDate(columns_.names[j]) || total.date_numbers == total.numbers;
    const bool serial = (total.numbers >= kFewestIds && total.long_numbers == total.numbers) ||
                        (MayNameSerialNumber(columns_.names[j]) && Mean(j) >= 1000);
    if (total.numbers == 0) {
      Warn(j, "@ {has|have} no values");
    } else if (IsNameOfId(columns_, j) || (!dates && (counts_rows || serial))) {
      Warn(j,
           "@ may be {an identifier, and is used as a number|identifiers, and are used as "
           "numbers}; see --ignore");
    } else if (dates) {
      Warn(j, "@ may hold dates, and {is used as a number|are used as numbers}; see --ignore");
    } else if (2 * total.numbers < rows) {
      Warn(j, "@ {is|are} missing in most rows, where {its mean stands|their means stand} in");
    }
  }

  double Mean(int j) const {
    return totals_[j].scaled_sum / std::max(totals_[j].numbers, 1.0) / ColumnCounts::kSumScale;
  }

  void WarnOfMissingCodes() {
    std::vector<CodeWatch> watches(own_.size());
    for (int j = 0; j < schema_.columns_size(); ++j) {
      if (schema_.columns(j).type() == v1::Column::NUMERIC) watches[j] = own_[j].codes;
    }
    agreement_.DeferrableSum(
        Purpose::kMissingCodes, TermsOfFarCodes(watches),
        [this, watches](ConstSpan sums) { TryCodes(FarCodesOf(sums, watches)); });
  }

  void TryCodes(const std::vector<FarCode>& codes) {
    std::vector<double> own(codes.size());
    std::ranges::transform(codes, own.begin(), &FarCode::is_near);
    agreement_.DeferrableSum(Purpose::kMissingCodes, own, [this, codes](ConstSpan sites_near) {
      std::set<int> found;
      for (size_t i = 0; i < codes.size(); ++i) {
        if (sites_near[i] == 0) found.insert(static_cast<int>(codes[i].column));
      }
      for (const int j : found) {
        Warn(j,
             "@ {has|have} a far-out number that looks like a code for a missing value, and is "
             "used as it stands; see --missing COLUMN=VALUE");
      }
    });
  }

  void CheckWeightsAndOffsets() {
    std::vector<double> weights;
    for (int j = 0; j < schema_.columns_size(); ++j) {
      if (!columns_.roles.IsWeightOrOffset(j)) continue;
      const v1::Column::Type type = schema_.columns(j).type();
      std::vector<double> numbers;
      const absl::Status read =
          ReadWeightsOrOffsets(file_, columns_.sources[j], type, schema_, columns_.reader, numbers);
      agreement_.Check(read, file_.OrderOf(std::ssize(numbers)));
      if (type == v1::Column::WEIGHT) weights = std::move(numbers);
    }
    if (agreement_.options().has_row_weight()) WeighMeans(weights);
  }

  // Makes the means that stand in for missing numbers those of the weighted rows.
  void WeighMeans(const std::vector<double>& weights) {
    std::vector<double> terms(2 * columns_.names.size());
    std::vector<std::string_view> cells;
    for (int64_t row = 0; row < std::ssize(weights); ++row) {
      file_.table.GetRow(row, cells);
      for (int j = 0; j < schema_.columns_size(); ++j) {
        double number = 0;
        if (schema_.columns(j).type() != v1::Column::NUMERIC ||
            columns_.reader.Read(cells[columns_.sources[j]], &number) != CellReader::Kind::kNumber)
          continue;
        terms[2 * j] += weights[row];
        // A larger one is refused later, by name.
        terms[2 * j + 1] += weights[row] * std::clamp(number, -1e200, 1e200);
      }
    }
    agreement_.Sum(Purpose::kWeightedMeans, terms, [this](ConstSpan sums) {
      for (int j = 0; j < schema_.columns_size(); ++j) {
        if (sums[2 * j] > 0) schema_.mutable_columns(j)->set_mean(sums[2 * j + 1] / sums[2 * j]);
      }
    });
  }

  // A site that did not export a column, as opposed to the few rows that were dealt to an agent.
  void WarnOfOwnEmptyColumns() {
    if (file_.rows() == 0 || (file_.is_shard && file_.site_name.empty())) return;
    ColumnWarnings warnings;
    for (int j = 0; j < schema_.columns_size(); ++j) {
      const v1::Column& column = schema_.columns(j);
      const bool numeric = column.type() == v1::Column::NUMERIC;
      const ColumnCounts& own = own_[j].counts;
      if (FeatureCount(column) == 0 || (numeric && totals_[j].numbers == 0)) continue;
      if (own.missing + (numeric ? own.nothings : 0) < static_cast<double>(file_.rows())) continue;
      warnings.Add(kEmptyColumnWarning, column.name());
    }
    for (const std::string& warning : warnings.Texts(file_.PlaceOfSite()))
      agreement_.WarnOfOwn(warning);
  }

  // Finds the columns of text that are no categories, before any of their values is shared.
  void ScreenTextColumns() {
    std::vector<int> chosen;
    for (int j = 0; j < schema_.columns_size(); ++j) {
      if (schema_.columns(j).type() != v1::Column::CATEGORICAL) continue;
      if (agreement_.options().fixed_schema() && !columns_.roles.categories.contains(j)) {
        Refuse(0, BadInput(file_.path, ": under --fixed-schema, ", Name(j),
                           " needs --categories or --ignore"));
      } else if (columns_.roles.uses[j] == Use::kAuto) {
        chosen.push_back(j);
      }
    }
    EstimateDistinctWords(file_, columns_, chosen, agreement_, [this, chosen](ConstSpan distinct) {
      for (size_t i = 0; i < chosen.size(); ++i) ScreenTextColumn(chosen[i], distinct[i]);
      CheckColumns();
      AgreeOnCategories(file_, columns_, agreement_, [this] { Finish(); });
    });
  }

  void ScreenTextColumn(int j, double distinct) {
    constexpr double kFewCategories = 15;
    constexpr double kMostUnaskedCategories = 1000;
    const ColumnCounts& total = totals_[j];
    const bool all_differ = total.words >= kFewestIds && distinct >= 0.95 * total.words;
    const bool many = distinct > kFewCategories;
    if (2 * total.quantities > total.words && (many || all_differ)) {
      RefuseWord(j,
                 "holds numbers with a unit or sign; remove it, or see --categorical and --ignore");
    } else if (all_differ || (many && 2 * distinct > total.words) ||
               distinct > kMostUnaskedCategories) {
      Warn(j,
           "@ {has|have} too many different values, like an identifier or free text, and {is|are} "
           "left out; --categorical keeps {it|them}");
      schema_.mutable_columns(j)->set_type(v1::Column::IGNORED);
    } else if (total.numbers > std::max(kFewestIds, total.words / 10) && distinct <= 2) {
      // Such as measurements that are mostly "unknown".
      RefuseWord(j, "mixes numbers with a word; see --missing, --categorical and --ignore");
    } else if (total.numbers > 0 || 2 * total.quantities > total.words) {
      Warn(
          j,
          "@ {has numbers among its|have numbers among their} words, and each value is a category");
    }
  }

  void Finish() {
    WarnOfOwnEmptyColumns();
    int64_t features = 0;
    for (int j = 0; j < schema_.columns_size(); ++j) {
      const v1::Column& column = schema_.columns(j);
      const ColumnCounts& total = totals_[j];
      const bool numeric = column.type() == v1::Column::NUMERIC;
      agreement_.summary().add_missing(ToCount(total.missing + (numeric ? total.nothings : 0)));
      features += FeatureCount(column);
    }
    if (features == 0) {
      return agreement_.Stop(BadInput(file_.path, ": no column is left as a feature beside the ",
                                      "label; is --separator right?"));
    }
    if (features > kMaxFeatures) {
      return agreement_.Stop(
          BadInput(file_.path, ": its categories pass the limit of ", kMaxFeatures, " features"));
    }
    schema_.set_features(static_cast<int32_t>(features));
  }

  // Fewer values than this all differ by chance.
  static constexpr double kFewestIds = 8;

  const DataFile& file_;
  const AgreedColumns& columns_;
  Agreement& agreement_;
  v1::Schema& schema_ = agreement_.schema();
  const std::vector<ColumnSurvey> own_ = SurveyColumns(file_, columns_);
  std::vector<ColumnCounts> totals_;
  absl::Status error_;
  int64_t error_line_ = 0;
};

}  // namespace

void AgreeOnTypes(const DataFile& file, const AgreedColumns& columns, Agreement& agreement) {
  agreement.Keep<TypeAgreement>(file, columns, agreement).Begin();
}

}  // namespace dgdmax
