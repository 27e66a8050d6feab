#include "agent/study/grouping.h"

#include <algorithm>
#include <map>

#include "absl/strings/match.h"
#include "agent/study/categories.h"
#include "agent/tables/limits.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

constexpr char kBetweenParts[] = " / ";

// Brackets keep the parts of a name apart.
std::string PartOfName(const std::string& value) {
  const bool blurs = absl::StrContains(" " + value + " ", kBetweenParts);
  return blurs ? "[" + value + "]" : CategoryName(value);
}

// The pairs that occur, where the first column's names are already parts.
CodedColumn CombineColumns(const CodedColumn& first, const CodedColumn& second) {
  CodedColumn both;
  std::map<std::pair<int32_t, int32_t>, int32_t> codes;
  for (size_t row = 0; row < first.codes.size(); ++row) {
    const auto [entry, is_new] =
        codes.try_emplace({first.codes[row], second.codes[row]}, codes.size());
    if (is_new) {
      both.names.push_back(first.names[first.codes[row]] + kBetweenParts +
                           PartOfName(second.names[second.codes[row]]));
    }
    both.codes.push_back(entry->second);
  }
  return both;
}

}  // namespace

void Grouping::Agree(const DataFile& file, Dataset& train) {
  const JobColumns& parts = plan_.columns;
  if (parts.sites_are_groups()) {
    const bool named = plan_.privacy.site_figures;
    train.groups.assign(train.rows(), named ? agreement_.network().rank() : 0);
    train.group_names.resize(named ? agreement_.network().agents() : 0);
    return agreement_.AfterChecks([&] {
      std::ranges::transform(summary_.sites(), train.group_names.begin(), &v1::NamedCount::name);
    });
  }
  const auto place_rows = [&] {
    if (summary_.groups_size() > kMaxGroups)
      return agreement_.Stop(BadInput(file.path, ": its groups pass the limit of ", kMaxGroups));
    for (const v1::NamedCount& group : summary_.groups()) train.group_names.push_back(group.name());
    train.groups = GroupsOf(file, columns_.sources, train.targets);
    if (std::ranges::count(train.groups, -1) > 0)
      agreement_.Fail(Failure("a neighbour sent a wrong count of a group's rows"));
  };
  ColumnValues values = {
      CountCodes(NameRows(file, columns_.sources, train.targets).value_or(CodedColumn()))};
  std::erase_if(values.own, [](const auto& entry) { return entry.second == 0; });
  if (plan_.privacy.keeps_groups) {
    Number(values.own, 0);
    return place_rows();
  }
  const std::vector<ColumnValues> of_columns =
      TallyColumns(file, columns_, columns_.roles.groups, kMaxGroups, agreement_);
  if (of_columns.size() == 1 && !parts.groups_by_label && !parts.groups_by_site) {
    values = of_columns[0];
  } else {
    agreement_.Check(agreement_.CheckCells("--group-by", values.own, /*listed=*/false));
  }
  if (parts.groups_by_site) {
    return agreement_.AfterChecks(
        [&, values, place_rows] { AgreeWithinSites(values.own, place_rows); });
  }
  agreement_.ShareNames(Purpose::kGroupNames, {values}, [this, place_rows](const auto& all) {
    for (const TalliedValue& group : Number(all[0].named, all[0].other_rows))
      AddGroup(CategoryName(group.name), group.count);
    place_rows();
  });
}

void Grouping::AddGroup(const std::string& name, int64_t rows) {
  v1::NamedCount& entry = *summary_.add_groups();
  entry.set_name(name);
  entry.set_count(rows);
}

// A site merges its own small groups, so that none spans sites.
void Grouping::AgreeWithinSites(const Tally& own, const std::function<void()>& then) {
  std::vector<TalliedValue> groups = Number(own, 0);
  ColumnValues values = {.publishes_all = true};
  for (TalliedValue& group : groups) {
    group.name = PartOfName(summary_.sites(agreement_.network().rank()).name()) + kBetweenParts +
                 CategoryName(group.name);
    values.own[group.name] += group.count;
  }
  agreement_.ShareNames(Purpose::kGroupNames, {values}, [this, groups, then](const auto& all) {
    TextMap<int32_t> numbers;
    for (const auto& [name, rows] : all[0].named) {
      numbers[name] = summary_.groups_size();
      AddGroup(name, rows);
    }
    const auto renumber = [&](int32_t& group) {
      if (group >= 0) group = numbers.try_emplace(groups[group].name, -1).first->second;
    };
    for (auto& [key, group] : group_of_key_) renumber(group);
    renumber(other_group_);
    then();
  });
}

std::vector<TalliedValue> Grouping::Number(const Tally& rows, int64_t other_rows) {
  std::vector<TalliedValue> named = JoinSpellings(rows);
  const TalliedValue rest = TakeSmallGroups(named, other_rows, plan_.privacy.min_cell);
  for (int32_t number = 0; const TalliedValue& group : named) group_of_key_[group.key] = number++;
  if (rest.count == 0) return named;
  other_group_ = static_cast<int32_t>(named.size());
  named.push_back(rest);
  return named;
}

std::vector<int32_t> Grouping::GroupsOf(const DataFile& file, const std::vector<int>& sources,
                                        ConstSpan targets) const {
  std::optional<CodedColumn> coded = NameRows(file, sources, targets);
  if (!coded) return std::vector<int32_t>(file.rows(), -1);
  std::vector<int32_t> by_code;
  for (const std::string& name : coded->names) {
    const auto found = group_of_key_.find(ValueKey(name));
    by_code.push_back(found == group_of_key_.end() ? other_group_ : found->second);
  }
  for (int32_t& code : coded->codes) code = by_code[code];
  return std::move(coded->codes);
}

std::optional<CodedColumn> Grouping::NameRows(const DataFile& file, const std::vector<int>& sources,
                                              ConstSpan targets) const {
  std::vector<CodedColumn> parts;
  for (const int column : columns_.roles.groups) {
    if (sources.empty() || sources[column] == kNoColumn) return std::nullopt;
    parts.push_back(NameByColumn(file, column, sources[column]));
  }
  if (plan_.columns.groups_by_label) parts.push_back(NameByClass(targets));
  if (parts.empty()) return std::nullopt;
  if (parts.size() > 1) {
    for (std::string& name : parts[0].names) name = PartOfName(name);
  }
  for (size_t i = 1; i < parts.size(); ++i) parts[0] = CombineColumns(parts[0], parts[i]);
  return std::move(parts[0]);
}

// In the job's own spellings, where it lists them.
CodedColumn Grouping::NameByColumn(const DataFile& file, int column, int source) const {
  CodedColumn coded = CodeColumn(file.table, source, columns_.reader);
  if (!columns_.roles.categories.contains(column)) return coded;
  TextMap<std::string> spellings;
  for (const std::string& name : columns_.roles.ListOf(column)) spellings[ValueKey(name)] = name;
  for (std::string& name : coded.names)
    name = spellings.try_emplace(ValueKey(name), name).first->second;
  return coded;
}

CodedColumn Grouping::NameByClass(ConstSpan targets) const {
  CodedColumn coded = {ClassNames(summary_.schema())};
  for (const double target : targets)
    coded.codes.push_back(ClassOfTarget(summary_.schema(), target));
  return coded;
}

}  // namespace dgdmax
