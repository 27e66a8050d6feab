#include "agent/study/columns.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "absl/strings/str_join.h"
#include "agent/tables/text/encoding.h"

namespace dgdmax {
namespace {

std::vector<int> ByPosition(const AgreedColumns& columns) {
  std::vector<int> sources(columns.names.size());
  std::iota(sources.begin(), sources.end(), 0);
  return sources;
}

absl::Status FindSources(const DataFile& file, int64_t first_agent, bool some_columns,
                         AgreedColumns& columns) {
  const Table& table = file.table;
  if (!table.has_header) {
    columns.sources = ByPosition(columns);
    if (table.names.size() == columns.names.size()) return absl::OkStatus();
    if (some_columns)
      return BadInput(file.path, ": it has no header, or other columns than agent ", first_agent,
                      "; --columns needs a header at every site or at none");
    return BadInput(file.path, ": it has ", table.names.size(), " columns and agent ", first_agent,
                    " has ", columns.names.size(), "; without a header they cannot be matched");
  }
  const ColumnIndex index(table.names);
  std::set<int> taken;
  for (int j = 0; j < std::ssize(columns.names); ++j) {
    columns.sources.push_back(index.ByName(columns.names[j]));
    // A name that came twice would give one column two uses.
    if (columns.sources[j] != kNoColumn && !taken.insert(columns.sources[j]).second) {
      return Failure("a neighbour named a column twice");
    }
    if (columns.sources[j] != kNoColumn) continue;
    if (!columns.roles.IsRead(j)) continue;
    return BadInput(
        file.path, ": column ", Quoted(columns.names[j]), " is missing, and agent ", first_agent,
        " has it; rename it here",
        j == columns.roles.label ? ", since it is the label" : ", or leave it out with --ignore");
  }
  return absl::OkStatus();
}

// A file without a header is matched by position, which needs all other files in one order.
void CheckPositions(const DataFile& file, const AgreedColumns& columns, bool others_have_names,
                    Agreement& agreement) {
  double reordered = 0;
  for (int j = 0; j < std::ssize(columns.sources); ++j)
    reordered += columns.sources[j] != j ? 1 : 0;
  const bool by_position = !file.table.has_header && others_have_names;
  if (by_position) {
    agreement.WarnOfOwn(file.path,
                        ": it has no header, so its columns are taken to be in the others' order");
  }
  agreement.Sum(Purpose::kColumnOrder, {reordered}, [&, by_position](ConstSpan total) {
    agreement.Check(!by_position || total[0] == 0
                        ? absl::OkStatus()
                        : BadInput(file.path, ": it has no header, and the other agents' ",
                                   "columns differ in order; add one"));
  });
}

// Columns that only later agents have are no features.
void CheckExtraColumns(const DataFile& file, const AgreedColumns& columns, int64_t first_agent,
                       Agreement& agreement) {
  const std::vector<std::string>& ignored = columns.roles.ignored_elsewhere;
  const ColumnIndex ignored_index(ignored);
  const ColumnIndex agreed_index(columns.names);
  std::vector<double> holders(ignored.size());
  ColumnWarnings warnings;
  for (const std::string& name : file.table.names) {
    if (!file.table.has_header || agreed_index.ByName(name) != kNoColumn) continue;
    if (const int i = ignored_index.ByName(name); i != kNoColumn) {
      holders[i] = 1;
    } else if (agreement.options().columns().empty()) {
      warnings.Add(absl::StrCat("@ {is|are} left out, since agent ", first_agent,
                                " does not have {it|them}"),
                   name);
    }
  }
  for (const std::string& warning : warnings.Texts(file.path)) agreement.WarnOfOwn(warning);
  agreement.Sum(Purpose::kIgnoredColumns, holders, [&, ignored_index](ConstSpan sites) {
    for (const std::string& name : ignored) {
      if (sites[ignored_index.ByName(name)] > 0) continue;
      agreement.Stop(
          BadInput(file.path, ": --ignore ", Quoted(name), " is no column of any agent"));
    }
  });
}

// Of two columns with one name and the same cells at every site, one is left out.
absl::Status IgnoreCopies(const Table& table, AgreedColumns& columns, Network& network) {
  const std::vector<int> namesakes = FindNamesakes(columns.names);
  if (std::ranges::count(namesakes, kNoColumn) == std::ssize(namesakes)) return absl::OkStatus();
  const std::vector<std::string>& own =
      table.has_header || table.names.size() != namesakes.size() ? table.names : columns.names;
  const std::vector<bool> differ = DifferFromNamesakes(table, FindNamesakes(own));
  const ColumnIndex index(own);
  std::vector<double> sites(namesakes.size());
  for (size_t j = 0; j < sites.size(); ++j) {
    const int source = index.ByName(columns.names[j]);
    sites[j] = namesakes[j] != kNoColumn && source != kNoColumn && differ[source] ? 1 : 0;
  }
  RETURN_IF_ERROR(network.Sum(Purpose::kColumnCopies, sites));
  using Use = ColumnRoles::Use;
  std::vector<Use>& uses = columns.roles.uses;
  for (size_t j = 0; j < sites.size(); ++j) {
    if (namesakes[j] == kNoColumn || sites[j] > 0) continue;
    if (uses[j] == Use::kIgnored || uses[namesakes[j]] == Use::kIgnored) continue;
    Use& spare = uses[uses[j] == Use::kAuto ? j : namesakes[j]];
    if (spare == Use::kAuto) spare = Use::kIgnored;
  }
  return absl::OkStatus();
}

// A note beside the table makes a last column, which would be taken for the label.
void CheckLabelIsNoStray(const DataFile& file, const AgreedColumns& columns, Agreement& agreement) {
  const int label = columns.roles.label;
  if (columns.names[label] != PositionalName(label)) return;
  int64_t first = file.rows();
  double filled_lead = 0;
  for (int64_t row = 0; row < file.rows(); ++row) {
    const bool filled = !file.table.Cell(row, columns.sources[label]).empty();
    filled_lead += filled ? 1 : -1;
    if (filled) first = std::min(first, row);
  }
  const absl::Status stray =
      first == file.rows()
          ? absl::OkStatus()
          : BadInput(file.Place(first), ": this line has a cell in the last column, which ",
                     "has no name and is nearly empty, and so would be a poor label; clear ",
                     "it, or give --label");
  const int64_t order = file.OrderOf(first);
  agreement.Sum(Purpose::kLastColumn, {filled_lead}, [&agreement, stray, order](ConstSpan lead) {
    if (lead[0] < 0) agreement.Check(stray, order);
  });
}

void ApplyMissing(const v1::DataOptions& options, Table& table, AgreedColumns& columns) {
  columns.missing = ReadMissingRules(options, columns.names);
  std::vector<std::string> everywhere;
  for (const MissingRule& rule : columns.missing) {
    if (rule.column == kNoColumn) everywhere.push_back(rule.value);
  }
  columns.reader = CellReader(everywhere);
  // Nothing is told of a column that the job does not use.
  std::vector<int> used = columns.sources;
  for (int j = 0; j < std::ssize(used); ++j) {
    if (!columns.roles.IsRead(j)) used[j] = kNoColumn;
  }
  columns.missing_matches = ApplyMissingRules(columns.missing, used, table);
}

bool CouldBeLabel(const DataFile& file, const AgreedColumns& columns, int j) {
  if (columns.roles.uses[j] != ColumnRoles::Use::kAuto) return false;
  std::set<std::string_view> values;
  for (int64_t row = 0; row < file.rows() && values.size() <= 2; ++row) {
    values.insert(file.table.Cell(row, columns.sources[j]));
  }
  return values.size() == 2;
}

// The column that would be the label if this agent's order counted.
int LastUsedColumn(const AgreedColumns& columns) {
  int last = columns.roles.label;
  for (int j = 0; j < std::ssize(columns.names); ++j) {
    const bool used = columns.roles.uses[j] != ColumnRoles::Use::kIgnored &&
                      !columns.roles.IsGroup(j) && !columns.roles.IsWeightOrOffset(j);
    if (used && columns.sources[j] > columns.sources[last]) last = j;
  }
  return last;
}

bool IsNameOfLabel(const std::string& name) {
  constexpr std::string_view kNames[] = {"label", "target", "class", "outcome", "y"};
  return std::ranges::count(kNames, FoldName(name)) > 0;
}

// Under --columns, only those that the job uses. Without a header, columns are known by position.
absl::StatusOr<std::vector<std::string>> NamesToOffer(const Table& table,
                                                      const v1::DataOptions& options) {
  if (options.columns().empty() || !table.has_header) return table.names;
  ASSIGN_OR_RETURN(const ColumnRoles roles, AssignRoles(table.names, options));
  std::vector<std::string> names;
  for (int j = 0; j < std::ssize(table.names); ++j) {
    if (roles.IsRead(j) || j == roles.split_by) {
      names.push_back(table.names[j]);
    }
  }
  return names;
}

void AgreeOnFormat(DataFile& file, Agreement& agreement) {
  enum Count { kTables, kLibsvm, kFirstIsTable, kFirstIsLibsvm, kCounts };
  const bool blank = file.is_blank();
  std::vector<double> terms(kCounts);
  if (!blank) terms[file.is_table ? kTables : kLibsvm] = 1;
  if (!blank && agreement.network().rank() == 0)
    terms[file.is_table ? kFirstIsTable : kFirstIsLibsvm] = 1;
  const absl::Status fit =
      blank ? absl::OkStatus() : CheckFlagsFitFormat(file, agreement.options());
  agreement.Sum(Purpose::kFormat, terms, [&, blank, fit](ConstSpan counts) {
    const bool tables = counts[kTables] > 0 && counts[kFirstIsLibsvm] == 0;
    if (blank) file.is_table = tables;
    if (counts[kTables] == 0 || counts[kLibsvm] == 0) return;
    if (file.is_table == tables) return agreement.Stop(fit);
    const bool by_first = counts[kFirstIsTable] + counts[kFirstIsLibsvm] > 0;
    agreement.Stop(BadInput(file.path, ": it is ", tables ? "LIBSVM" : "a table", ", and ",
                            by_first ? "agent 0" : "another agent", " has ",
                            tables ? "a table" : "LIBSVM", "; the two kinds cannot be mixed"));
  });
  agreement.Check(fit);
}

// The agent whose columns count.
struct FirstColumns {
  int site = 0;
  bool has_header = false;
};

// That is the first with a header, or else the first with columns. It is found before any name is
// sent, so that the other agents' names stay with them.
void TakeFirstColumns(const DataFile& file, Agreement& agreement, FirstColumns& first,
                      AgreedColumns& columns) {
  const absl::StatusOr<std::vector<std::string>> own =
      NamesToOffer(file.table, agreement.options());
  agreement.Check(At(file.path, own.status()));
  const auto take = [&](const v1::Survey& all) {
    if (all.columns().empty())
      return agreement.Fail(Failure("a neighbour sent no names of columns"));
    first.site = all.columns_site();
    columns.names.assign(all.columns().begin(), all.columns().end());
    absl::StatusOr<ColumnRoles> roles = AssignRoles(columns.names, agreement.options());
    if (!roles.ok()) return agreement.Stop(At(file.path, roles.status()));
    columns.roles = *std::move(roles);
  };
  const int64_t agents = agreement.network().agents();
  const int kind = file.table.has_header ? 3 : (file.table.names.empty() ? 1 : 2);
  const int64_t precedence = kind * agents - 1 - agreement.network().rank();
  const auto offer = [&, own, take, agents, precedence](int64_t highest) {
    if (!file.has_columns()) return;
    first.has_header = highest >= 2 * agents;
    v1::Survey survey;
    if (highest == precedence) {
      survey.set_columns_site(agreement.network().site());
      survey.mutable_columns()->Add(own->begin(), own->end());
    }
    agreement.MergeSurvey(Purpose::kColumnNames, survey, take);
  };
  agreement.Largest(Purpose::kFirstHeader, precedence, 3 * agents, offer);
}

}  // namespace

ColumnRoles RolesInOwnTable(const DataFile& file, const AgreedColumns& columns) {
  const auto own = [&](int j) { return j == kNoColumn ? kNoColumn : columns.sources[j]; };
  ColumnRoles roles{.uses = std::vector(file.table.names.size(), ColumnRoles::Use::kIgnored),
                    .label = own(columns.roles.label),
                    .split_by = own(columns.roles.split_by)};
  for (const int j : columns.roles.groups) roles.groups.push_back(own(j));
  for (int j = 0; j < std::ssize(columns.names); ++j) {
    if (own(j) != kNoColumn) roles.uses[own(j)] = columns.roles.uses[j];
  }
  return roles;
}

absl::Status AgreeOnLayout(DataFile& file, Agreement& agreement, AgreedColumns& columns) {
  const v1::DataOptions& options = agreement.options();
  FirstColumns first;
  AgreeOnFormat(file, agreement);
  TakeFirstColumns(file, agreement, first, columns);
  RETURN_IF_ERROR(agreement.Complete());
  if (!file.has_columns()) return absl::OkStatus();

  const Table empty = {.names = columns.names,
                       .has_header = first.has_header,
                       .doubts = std::vector<std::string>(columns.names.size())};
  if (file.is_blank()) file.table = empty;
  RETURN_IF_ERROR(IgnoreCopies(file.table, columns, agreement.network()));
  const absl::Status found = FindSources(file, first.site, !options.columns().empty(), columns);
  agreement.Check(found);
  if (!found.ok()) {
    // Until the others learn of the error, this agent goes on without rows.
    file = {.path = file.path, .is_table = file.is_table, .table = empty};
    columns.sources = ByPosition(columns);
  }
  CheckPositions(file, columns, first.has_header, agreement);
  CheckExtraColumns(file, columns, first.site, agreement);
  if (!options.has_label() && !options.drop_unlabelled())
    CheckLabelIsNoStray(file, columns, agreement);
  WarnOfNominalNumbers(RolesInOwnTable(file, columns), file);
  ApplyMissing(options, file.table, columns);
  return absl::OkStatus();
}

void WarnOfIdleMissingRules(const AgreedColumns& columns, Agreement& agreement) {
  // A site owns up to a value as it would name a category.
  const int least = agreement.min_cell();
  std::vector<double> own;
  for (const int64_t matches : columns.missing_matches) own.push_back(matches >= least ? 1 : 0);
  agreement.DeferrableSum(Purpose::kMissingMatches, own, [&, least](ConstSpan sites) {
    std::vector<std::string> idle;
    for (int i = 0; i < std::ssize(sites); ++i) {
      if (sites[i] == 0) idle.push_back(Quoted(agreement.options().missing(i)));
    }
    if (idle.empty()) return;
    agreement.Warn("--missing ", absl::StrJoin(idle, ", "),
                   idle.size() == 1 ? " matches " : " match ",
                   least == 1 ? "no cell" : absl::StrCat("under ", least, " cells at each site"),
                   " in the columns that are used");
  });
}

std::string LabelAdvice(const DataFile& file, const AgreedColumns& columns) {
  constexpr int kMostTried = 50;
  std::string advice =
      absl::StrCat("; the label is column ", Quoted(columns.names[columns.roles.label]),
                   ", and --label names another");
  if (file.labels.names.size() == 2) return advice;
  for (int j = 0; j < std::min<int>(std::ssize(columns.names), kMostTried); ++j) {
    if (CouldBeLabel(file, columns, j))
      return absl::StrCat(advice, ", such as ", Quoted(columns.names[j]));
  }
  return advice;
}

void WarnOfLikelierLabel(const DataFile& file, const AgreedColumns& columns, Agreement& agreement) {
  const std::string& label = columns.names[columns.roles.label];
  for (const int j : columns.roles.groups) {
    if (j < columns.roles.label || columns.roles.uses[j] == ColumnRoles::Use::kIgnored) continue;
    agreement.Warn("--group names the last column, ", Quoted(columns.names[j]),
                   ", so that is a feature and the label is ", Quoted(label),
                   "; confirm that with --label, or see --group-by @label");
  }
  if (IsNameOfLabel(label)) return;
  if (const int own_last = LastUsedColumn(columns); own_last != columns.roles.label) {
    agreement.WarnOfOwn(file.path, ": its last column is ", Quoted(columns.names[own_last]),
                        ", but the label is ", Quoted(label), ", the last at the first agent; ",
                        "say which is meant with --label");
  }
  for (int j = 0; j < std::ssize(columns.names); ++j) {
    const bool hinted = file.table.has_header ? IsNameOfLabel(columns.names[j]) : j == 0;
    if (!hinted || !CouldBeLabel(file, columns, j)) continue;
    agreement.WarnOfOwn("the label is the last column, ", Quoted(label), "; if it is ",
                        Quoted(columns.names[j]), ", say so with --label");
  }
}

}  // namespace dgdmax
