#include "agent/tables/formats/value_labels.h"

#include <algorithm>
#include <map>
#include <span>
#include <unordered_set>
#include <utility>

#include "agent/tables/column_warnings.h"
#include "agent/tables/missing_values.h"
#include "agent/tables/text/label_sense.h"
#include "agent/tables/text/values.h"
#include "common/job/plan.h"
#include "proto/data.pb.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

enum class LabelUse { kAsFound, kCodes, kLabels };

std::vector<LabelUse> AskedLabelUses(const std::vector<std::string>& names,
                                     const v1::DataOptions& options, const v1::Schema* model) {
  std::vector<LabelUse> uses(names.size());
  const ColumnIndex index(names);
  const auto ask = [&](int column, LabelUse use) {
    if (column != kNoColumn) uses[column] = use;
  };
  for (const auto& [words, use] : {std::pair(&options.numeric(), LabelUse::kCodes),
                                   {&options.ignore(), LabelUse::kCodes},
                                   {&options.categorical(), LabelUse::kLabels}}) {
    for (const std::string& word : index.Expand({words->begin(), words->end()}))
      ask(index.ByWord(word), use);
  }
  const JobColumns asked(options);
  for (const std::string& word : asked.groups) ask(index.ByWord(word), LabelUse::kAsFound);
  if (options.has_split_by()) ask(index.ByWord(options.split_by()), LabelUse::kAsFound);
  if (model == nullptr) return uses;
  for (const v1::Column& column : model->columns()) {
    if (column.type() == v1::Column::NUMERIC) ask(index.ByName(column.name()), LabelUse::kCodes);
    if (column.type() == v1::Column::CATEGORICAL)
      ask(index.ByName(column.name()), LabelUse::kLabels);
  }
  return uses;
}

// A column's different codes, until it is sure that most have no label.
struct FoundCodes {
  std::unordered_set<std::string_view> labelled;
  std::unordered_set<std::string_view> bare;
};

std::vector<FoundCodes> FindCodes(const Records& records,
                                  const std::vector<const ValueLabels*>& labels) {
  std::vector<FoundCodes> found(labels.size());
  for (const Record& row : std::span(records.list).subspan(1)) {
    const std::vector<std::string_view> cells = records.Cells(row);
    for (size_t j = 0; j < labels.size(); ++j) {
      if (labels[j] == nullptr || cells[j].empty()) continue;
      if (labels[j]->contains(cells[j])) {
        found[j].labelled.insert(cells[j]);
      } else if (found[j].bare.size() <= labels[j]->size()) {
        found[j].bare.insert(cells[j]);
      }
    }
  }
  return found;
}

absl::StatusOr<Records> WithLabels(const Records& records,
                                   const std::vector<const ValueLabels*>& labels,
                                   Expansion& expansion) {
  Records labelled{.empty_rows = records.empty_rows};
  for (const Record& old_row : records.list) {
    Record row = labelled.Begin(old_row.line);
    for (std::string_view cell : records.Cells(old_row)) {
      if (const ValueLabels* own =
              labelled.list.empty() || cell.empty() ? nullptr : labels[row.cells]) {
        if (const auto label = own->find(cell); label != own->end()) cell = label->second;
      }
      RETURN_IF_ERROR(expansion.Add(std::ssize(cell) + 1));
      RETURN_IF_ERROR(labelled.AddCell(cell, row));
    }
    RETURN_IF_ERROR(labelled.End(row));
  }
  std::ranges::sort(labelled.empty_rows);
  return labelled;
}

// A code that --missing names loses its label, so that it is matched. Returns the labels that
// `applied` then points to.
std::map<size_t, ValueLabels> KeepMissingCodes(const std::vector<std::string>& names,
                                               const v1::DataOptions& options,
                                               const v1::Schema* model,
                                               std::vector<const ValueLabels*>& applied) {
  std::map<size_t, ValueLabels> reduced;
  const ColumnIndex index(names);
  for (const auto& [code, numbered] :
       model != nullptr ? MissingRulesOf(*model) : ReadMissingRules(options, names)) {
    const bool for_all = numbered == kNoColumn;
    const int column =
        model == nullptr || for_all ? numbered : index.ByName(model->columns(numbered).name());
    for (size_t j = 0; j < applied.size(); ++j) {
      if (applied[j] == nullptr || (!for_all && column != j) || !applied[j]->contains(code))
        continue;
      ValueLabels& own = reduced.try_emplace(j, *applied[j]).first->second;
      own.erase(code);
      applied[j] = &own;
    }
  }
  return reduced;
}

// Whether the alphabet makes the lower of two codes the positive class, and their words do not
// tell.
bool SortsAgainstCodes(const ValueLabels& labels, const FoundCodes& found) {
  if (found.labelled.size() != 2 || !found.bare.empty()) return false;
  std::vector<std::string> codes(found.labelled.begin(), found.labelled.end());
  std::ranges::sort(codes, KeyLess);
  const std::string low = ValueKey(labels.at(codes[0]));
  const std::string high = ValueKey(labels.at(codes[1]));
  return KeyLess(high, low) && !ReadsAsNegativeBeside(low, high) &&
         !ReadsAsNegativeBeside(high, low);
}

}  // namespace

absl::Status ApplyValueLabels(const std::vector<const ValueLabels*>& labels, Expansion expansion,
                              const v1::DataOptions& options, const Expectations& expected,
                              Records& records, DataFile& file) {
  if (std::ranges::count(labels, nullptr) == std::ssize(labels)) return absl::OkStatus();
  const std::vector<std::string> names = NamesOfHeader(records.Cells(records.list[0]));
  const std::vector<LabelUse> uses = AskedLabelUses(names, options, expected.model);
  std::vector<const ValueLabels*> applied = labels;
  const bool picks_class =
      expected.model == nullptr && options.positive().empty() && options.negative().empty();
  const int label = options.has_label() ? ColumnIndex(names).ByWord(options.label())
                                        : static_cast<int>(names.size()) - 1;
  const CellReader reader = CellReader::ForAnyColumn(options.missing());
  const auto is_missing = [&](std::string_view code) { return reader.IsMissing(code); };
  ColumnWarnings warnings;
  for (size_t j = 0; const FoundCodes& found : FindCodes(records, labels)) {
    const bool too_few =
        uses[j] == LabelUse::kAsFound && found.labelled.size() <= found.bare.size();
    if (too_few || uses[j] == LabelUse::kCodes) applied[j] = nullptr;
    if (too_few && !std::ranges::all_of(found.labelled, is_missing)) {
      warnings.Add(
          "in @, only some values have labels, so the codes are used; see --missing COLUMN=VALUE "
          "and --categorical",
          names[j]);
    }
    if (picks_class && j == label && applied[j] != nullptr &&
        SortsAgainstCodes(*applied[j], found)) {
      warnings.Add(
          "in @, the labels' alphabet makes the lower code the positive class; name the one that "
          "you mean with --positive",
          names[j]);
    }
    ++j;
  }
  const auto reduced = KeepMissingCodes(names, options, expected.model, applied);
  warnings.AppendTo(file.warnings, file.path);
  ASSIGN_OR_RETURN(records, At(file.path, WithLabels(records, applied, expansion)));
  return absl::OkStatus();
}

}  // namespace dgdmax
