#include "agent/design/column_roles.h"

#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "agent/tables/column_warnings.h"
#include "agent/tables/text/values.h"
#include "common/job/keys.h"
#include "common/job/plan.h"

namespace dgdmax {
namespace {

class RoleAssigner {
 public:
  using Use = ColumnRoles::Use;

  RoleAssigner(const std::vector<std::string>& names, bool by_name)
      : names_(names), index_(names), by_name_(by_name) {
    roles_.uses.resize(names.size());
  }

  absl::StatusOr<ColumnRoles> Run(const v1::DataOptions& options) {
    if (options.has_split_by()) {
      ASSIGN_OR_RETURN(roles_.split_by, Assign("--split-by", options.split_by(), Use::kIgnored));
    }
    RETURN_IF_ERROR(FindGroups(options));
    for (const std::string& word : Expand(options.ignore())) {
      if (Look(word) == kNoColumn) {
        roles_.ignored_elsewhere.push_back(word);
      } else {
        RETURN_IF_ERROR(Assign("--ignore", word, Use::kIgnored).status());
      }
    }
    IgnoreNamesakes(options);
    RETURN_IF_ERROR(AssignNumbers("--row-weight", options.row_weight(), Use::kWeight));
    RETURN_IF_ERROR(AssignNumbers("--offset", options.offset(), Use::kOffset));
    RETURN_IF_ERROR(AssignNumbers("--exposure", options.exposure(), Use::kExposure));
    RETURN_IF_ERROR(AssignLabel(options));
    for (const std::string& word : Expand(options.numeric())) {
      RETURN_IF_ERROR(Assign("--numeric", word, Use::kNumeric).status());
    }
    for (const std::string& word : Expand(options.categorical())) {
      RETURN_IF_ERROR(Assign("--categorical", word, Use::kCategorical).status());
    }
    for (const std::string& list : options.categories()) RETURN_IF_ERROR(ReadCategories(list));
    if (!options.columns().empty()) RETURN_IF_ERROR(KeepOnly(options.columns()));
    return std::move(roles_);
  }

 private:
  std::vector<std::string> Expand(const google::protobuf::RepeatedPtrField<std::string>& words) {
    return index_.Expand({words.begin(), words.end()});
  }

  int Look(const std::string& word) const {
    return by_name_ ? index_.ByName(word) : index_.ByWord(word);
  }

  absl::Status FindGroups(const v1::DataOptions& options) {
    std::vector<std::string> words = Expand(options.group_by());
    if (options.has_group()) words = {options.group()};
    for (std::string& word : words) {
      if (!options.has_group()) absl::StripAsciiWhitespace(&word);
      if (!options.has_group() && (word == kSitePart || word == kLabelPart)) continue;
      ASSIGN_OR_RETURN(const int column,
                       Find(options.has_group() ? "--group" : "--group-by", word));
      if (!roles_.IsGroup(column)) roles_.groups.push_back(column);
    }
    return absl::OkStatus();
  }

  // Such a column is no feature, so ignoring it too is no contradiction.
  absl::Status AssignNumbers(const char* flag, const std::string& word, Use use) {
    if (word.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const int column, Find(flag, word));
    if (roles_.uses[column] == Use::kIgnored && column != roles_.split_by)
      roles_.uses[column] = Use::kAuto;
    return Assign(flag, word, use).status();
  }

  // A name that the header repeats stands for all of its columns.
  void IgnoreNamesakes(const v1::DataOptions& options) {
    const ColumnIndex ignored(Expand(options.ignore()));
    const std::vector<int> namesakes = FindNamesakes(names_);
    for (int column = 0; column < std::ssize(names_); ++column) {
      if (namesakes[column] == kNoColumn || column == Look(options.label())) continue;
      if (ignored.ByName(names_[namesakes[column]]) != kNoColumn)
        roles_.uses[column] = Use::kIgnored;
    }
  }

  absl::Status KeepOnly(const google::protobuf::RepeatedPtrField<std::string>& words) {
    std::vector<bool> kept(names_.size());
    for (const std::string& word : Expand(words)) {
      ASSIGN_OR_RETURN(const int column, Find("--columns", word));
      if (roles_.uses[column] == Use::kIgnored) {
        return BadInput("--columns names ", Quoted(word),
                        ", which --ignore or --split-by leaves out");
      }
      kept[column] = true;
    }
    for (int column = 0; column < std::ssize(names_); ++column) {
      Use& use = roles_.uses[column];
      if (kept[column] || use == Use::kLabel || roles_.IsWeightOrOffset(column)) continue;
      if (use != Use::kAuto && use != Use::kIgnored && !roles_.IsGroup(column)) {
        return BadInput("a flag gives a type to column ", Quoted(names_[column]),
                        ", which --columns leaves out");
      }
      use = Use::kIgnored;
    }
    return absl::OkStatus();
  }

  absl::StatusOr<int> Find(const char* flag, const std::string& word) const {
    constexpr size_t kMostShown = 30;
    const int column = Look(word);
    if (column != kNoColumn) return column;
    return WithPrivateDetail(
        BadInput(flag, " ", Quoted(word), " is no column's name",
                 !by_name_ ? absl::StrCat(", nor a position from 1 to ", names_.size())
                 : index_.ByWord(word) == kNoColumn ? ""
                                                    : ", and --columns rules out positions"),
        absl::StrCat("the columns are ", QuotedList(names_, kMostShown),
                     names_.size() > kMostShown ? ", ..." : ""));
  }

  absl::StatusOr<int> Assign(const char* flag, const std::string& word, Use use) {
    ASSIGN_OR_RETURN(const int column, Find(flag, word));
    if (roles_.uses[column] != Use::kAuto && roles_.uses[column] != use) {
      return BadInput(flag, " names column ", Quoted(word), ", which is ",
                      roles_.uses[column] == Use::kLabel ? "the label" : "named by another flag");
    }
    roles_.uses[column] = use;
    return column;
  }

  absl::Status AssignLabel(const v1::DataOptions& options) {
    if (options.has_label()) {
      ASSIGN_OR_RETURN(roles_.label, Assign("--label", options.label(), Use::kLabel));
      return absl::OkStatus();
    }
    for (int column = std::ssize(names_) - 1; column >= 0; --column) {
      if (roles_.uses[column] != Use::kAuto || (options.has_group() && roles_.IsGroup(column)))
        continue;
      if (roles_.IsGroup(column)) {
        return BadInput(
            "--group-by names the last column, which is the label unless --label names ",
            "another; give --label, or write @label");
      }
      roles_.uses[column] = Use::kLabel;
      roles_.label = column;
      return absl::OkStatus();
    }
    return BadInput("no column is left for the label");
  }

  absl::Status ReadCategories(const std::string& list) {
    const size_t equals = list.find('=');
    if (equals == list.npos) return BadInput("--categories ", Quoted(list), " is not COLUMN=A|B");
    ASSIGN_OR_RETURN(const int column, Find("--categories", list.substr(0, equals)));
    // The label and a column of groups have categories without being features.
    if (column != roles_.label && (!roles_.IsGroup(column) || roles_.uses[column] == Use::kAuto)) {
      RETURN_IF_ERROR(Assign("--categories", list.substr(0, equals), Use::kCategorical).status());
    }
    std::vector<std::string>& names = roles_.categories[column];
    const std::string values = list.substr(equals + 1);
    for (const absl::string_view name : absl::StrSplit(values, '|')) {
      names.push_back(ValueName(Printable(std::string(absl::StripAsciiWhitespace(name)))));
    }
    std::set<std::string> keys;
    for (const std::string& name : names) {
      if (!name.empty() && keys.insert(ValueKey(name)).second) continue;
      return BadInput("--categories ", Quoted(list), " has an empty or repeated category");
    }
    return absl::OkStatus();
  }

  const std::vector<std::string>& names_;
  ColumnIndex index_;
  const bool by_name_;
  ColumnRoles roles_;
};

}  // namespace

absl::StatusOr<ColumnRoles> AssignRoles(const std::vector<std::string>& names,
                                        const v1::DataOptions& options) {
  // Under --columns, agents do not learn each other's positions.
  const bool named = !names.empty() && names.back() != PositionalName(std::ssize(names) - 1);
  return RoleAssigner(names, /*by_name=*/named && !options.columns().empty()).Run(options);
}

void WarnOfNominalNumbers(const ColumnRoles& roles, DataFile& file) {
  ColumnWarnings warnings;
  for (const int j : std::exchange(file.table.nominal_numbers, {})) {
    if (roles.uses[j] != ColumnRoles::Use::kAuto) continue;
    warnings.Add(
        "@ {is|are} nominal, but {holds|hold} numbers and {is|are} used so; see --categorical",
        file.table.names[j]);
  }
  warnings.AppendTo(file.warnings, file.path);
}

absl::Status CheckFlagsFitFormat(const DataFile& file, const v1::DataOptions& options) {
  v1::Job job;
  *job.mutable_task()->mutable_data() = options;
  const char* rows = file.is_table        ? "this file, which is a table"
                     : file.has_columns() ? "arrays, and needs a frame"
                                          : "this file, which is LIBSVM";
  for (const JobKey& key : JobKeys()) {
    const v1::Key::Need need = key.facts().needs();
    const bool lacks = file.is_table ? need == v1::Key::INDICES
                                     : need == v1::Key::A_TABLE ||
                                           (need == v1::Key::NAMED_COLUMNS && !file.has_columns());
    if (lacks && key.Values(job) != key.Values({}))
      return BadInput(file.path, ": ", key.flag(), " has no meaning for ", rows);
  }
  if (file.has_columns() || !JobColumns(options).groups_by_column) return absl::OkStatus();
  return BadInput(file.path, ": --group-by with a column has no meaning for ", rows);
}

}  // namespace dgdmax
