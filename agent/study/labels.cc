#include "agent/study/labels.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/label_sense.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

constexpr size_t kMostGrades = 10;

std::string ListLabels(const std::vector<TalliedValue>& values) {
  std::vector<std::string> shown;
  for (size_t i = 0; i < std::min(values.size(), kMostGrades); ++i) {
    shown.push_back(Quoted(values[i].name));
  }
  return absl::StrJoin(shown, ", ") + (values.size() > kMostGrades ? ", ..." : "");
}

class LabelAgreement {
 public:
  LabelAgreement(const DataFile& file, const v1::DataOptions& options, const std::string& advice,
                 bool softmax, Agreement& agreement)
      : file_(file),
        options_(options),
        softmax_(softmax),
        advice_(advice),
        agreement_(agreement),
        tally_(CountCodes(file.labels)),
        own_(JoinSpellings(tally_)) {}

  absl::Status ChooseMany(const std::vector<std::string>& listed, v1::Schema& schema) {
    for (const std::string& name : listed) listed_[ValueKey(name)] = {name};
    if (options_.fixed_schema() && !lists_all()) {
      return agreement_.Settle(
          BadInput("--fixed-schema needs the classes listed with --categories LABEL=A|B|C"));
    }
    RETURN_IF_ERROR(CheckBeforeSharing());
    RETURN_IF_ERROR(Share());
    for (const TalliedValue& value : all_) schema.add_classes(value.name);
    for (const auto& [key, label] : listed_) {
      if (Find(key) == nullptr)
        agreement_.Warn("no row has the class ", Quoted(label.name), ", so it is left out");
    }
    if (std::ssize(all_) > kMaxClasses) return agreement_.Settle(TooManyLabels(kMaxClasses));
    return all_.size() > 1 ? absl::OkStatus() : RefuseOneClass();
  }

  absl::Status ChooseTwo(v1::Schema& schema) {
    if (options_.fixed_schema() && !lists_all()) {
      return agreement_.Settle(
          BadInput("--fixed-schema needs the labels listed with --positive and --negative"));
    }
    RETURN_IF_ERROR(ReadListed(options_.positive(), true));
    RETURN_IF_ERROR(ReadListed(options_.negative(), false));
    RETURN_IF_ERROR(CheckBeforeSharing());
    RETURN_IF_ERROR(Share());
    RETURN_IF_ERROR(listed_.empty() ? ChooseByRule(schema) : ChooseByList(schema));
    if (schema.positive().empty() || schema.negative().empty()) return RefuseOneClass();
    return absl::OkStatus();
  }

 private:
  struct Listed {
    std::string name;
    bool positive = false;
  };

  bool lists_all() const {
    return softmax_ ? !listed_.empty()
                    : !options_.positive().empty() && !options_.negative().empty();
  }

  absl::Status TooManyLabels(size_t most) const {
    return WithPrivateDetail(
        BadInput(file_.path, ": there are more than ", most, " different labels, and ",
                 softmax_ ? "that is the limit of --loss softmax" : "two classes are needed",
                 advice_, "; for numbers, see --loss squared and poisson"),
        ListLabels(own_));
  }

  // "1,2,3" is three labels, unless some agent has that very label.
  absl::Status ReadListed(const google::protobuf::RepeatedPtrField<std::string>& given,
                          bool positive) {
    for (const std::string& text : given) {
      double holders = std::ranges::count(own_, ValueKey(text), &TalliedValue::key);
      RETURN_IF_ERROR(agreement_.network().Sum(Purpose::kLabelCounts, holders));
      std::vector<std::string> names = {text};
      if (holders == 0) names = absl::StrSplit(text, ',', absl::SkipWhitespace());
      for (const std::string& name : names) {
        const Listed label{ValueName(Printable(name)), positive};
        if (listed_.emplace(ValueKey(name), label).first->second.positive == positive) continue;
        return agreement_.Settle(BadInput(Quoted(name), " is both --positive and --negative"));
      }
    }
    return absl::OkStatus();
  }

  // What is no class, such as a stray word or a column of measurements, is never sent.
  absl::Status CheckBeforeSharing() {
    const auto unlisted = [&](const std::string& key) { return !listed_.contains(key); };
    if (lists_all()) {
      return RefuseLabelAt(file_, FirstRowWith(file_, unlisted),
                           softmax_ ? "--categories does not list this label"
                                    : "this label is neither --positive nor --negative",
                           agreement_);
    }
    const size_t most = softmax_ ? kMaxClasses : listed_.empty() ? kMostGrades : kMaxLabels;
    RETURN_IF_ERROR(
        agreement_.Settle(own_.size() <= most ? absl::OkStatus() : TooManyLabels(most)));
    double numbers_lead = 0;
    for (const TalliedValue& value : own_) {
      numbers_lead += ParseNumber(value.key) ? value.count : -value.count;
    }
    RETURN_IF_ERROR(agreement_.network().Sum(Purpose::kLabelCounts, numbers_lead));
    const int64_t row = FirstRowWith(file_, [&](const std::string& key) {
      return numbers_lead > 0 && !ParseNumber(key) && unlisted(key);
    });
    return RefuseLabelAt(file_, row, "this label is a word, and most are numbers", agreement_);
  }

  absl::Status Share() {
    Agreement::Names own;
    for (const auto& [name, count] : tally_) {
      own.own[lists_all() ? listed_.at(ValueKey(name)).name : name] += count;
    }
    for (const auto& [key, label] : listed_) own.listed.push_back(label.name);
    RETURN_IF_ERROR(agreement_.Settle(agreement_.CheckCells("the label", own.own, lists_all())));
    ASSIGN_OR_RETURN(const auto shared, agreement_.ShareNames(Purpose::kLabelNames, {own}));
    all_ = JoinSpellings(shared[0].named);
    const int64_t unnamed =
        FirstRowWith(file_, [&](const std::string& key) { return Find(key) == nullptr; });
    absl::Status nameless;
    if (unnamed >= 0) {
      // The line would tell the others which row has the rare label.
      nameless = WithPrivateDetail(
          BadInput(file_.path, ": no site has the ", agreement_.min_cell(),
                   " rows that --min-cell needs to name one of its labels, and labels are never "
                   "merged; list it with ",
                   softmax_ ? "--categories" : "--positive or --negative"),
          absl::StrCat(Quoted(file_.labels.names[file_.labels.codes[unnamed]]), " at ",
                       file_.Place(unnamed)));
    }
    RETURN_IF_ERROR(agreement_.Settle(nameless));
    const auto is_own_alone = [&](const TalliedValue& value) {
      return !listed_.contains(value.key) && Find(value.key)->count == value.count;
    };
    // The first agent sets the standard, so the other one is named.
    const bool apart = !softmax_ && !file_.is_shard && own_.size() > 1 &&
                       all_.size() > own_.size() && std::ranges::all_of(own_, is_own_alone);
    if (!apart) return agreement_.Settle(absl::OkStatus());
    return agreement_.Settle(
        WithPrivateDetail(BadInput(file_.path, ": no other agent has any of this file's labels; ",
                                   "list every site's with --positive and --negative"),
                          ListLabels(own_)),
        agreement_.network().rank() == 0 ? 1 : 0);
  }

  const TalliedValue* Find(const std::string& key) const {
    const auto found = std::ranges::find(all_, key, &TalliedValue::key);
    return found == all_.end() ? nullptr : &*found;
  }

  absl::Status ChooseByRule(v1::Schema& schema) {
    // Sites that code two classes as 0, 1 and as 1, 2 have no grades.
    double graded_files = file_.is_shard || own_.size() > 2 ? 1 : 0;
    RETURN_IF_ERROR(agreement_.network().Sum(Purpose::kLabelCounts, graded_files));
    if (all_.size() > 2 && !(file_.is_table && graded_files > 0 && LookLikeGrades())) {
      const std::string rarest = std::ranges::min_element(all_, {}, &TalliedValue::count)->key;
      return RefuseLabelAt(
          file_, FirstRowWith(file_, [&](const std::string& key) { return key == rarest; }),
          absl::StrCat("this is the rarest of ", all_.size(), " different labels, and two classes ",
                       "are needed; say which are which with --positive or --negative", advice_,
                       "; or see --loss"),
          agreement_, " among " + ListLabels(all_));
    }
    for (const TalliedValue& value : all_) {
      *(&value == &all_.front() ? schema.add_negative() : schema.add_positive()) = value.name;
    }
    if (all_.size() > 2) {
      agreement_.Warn("the labels ", ListLabels(all_), " were taken for grades: 0 is negative and ",
                      "the rest are positive; --positive or --negative says otherwise");
    } else if (all_.size() == 2 && !ParseNumber(all_[1].key) &&
               ReadsAsNegativeBeside(all_[1].key, all_[0].key)) {
      agreement_.Warn("the positive class is ", Quoted(all_[1].name), ", the later label in the ",
                      "alphabet; --positive chooses ", Quoted(all_[0].name));
    }
    return absl::OkStatus();
  }

  // 0 for "none" and 1, 2, ... for degrees, as opposed to classes of about equal size.
  bool LookLikeGrades() const {
    int64_t rows = 0;
    for (size_t grade = 0; grade < all_.size(); ++grade) {
      if (all_[grade].key != absl::StrCat(grade)) return false;
      if (grade > 0 && 5 * all_[grade].count > 4 * all_[0].count) return false;
      rows += all_[grade].count;
    }
    return all_.size() <= kMostGrades && 3 * all_[0].count >= rows;
  }

  absl::Status ChooseByList(v1::Schema& schema) {
    const bool rest_positive = options_.positive().empty();
    std::vector<TalliedValue> rest;
    for (const TalliedValue& value : all_) {
      const auto listed = listed_.find(value.key);
      if (listed == listed_.end()) rest.push_back(value);
      const bool positive = listed == listed_.end() ? rest_positive : listed->second.positive;
      *(positive ? schema.add_positive() : schema.add_negative()) = value.name;
    }
    if (rest.size() > 1) {
      agreement_.Warn("the labels ", ListLabels(rest), " all count as ",
                      rest_positive ? "positive" : "negative");
    }
    for (const auto& [key, label] : listed_) {
      if (Find(key) != nullptr) continue;
      const std::string absent = absl::StrCat("no row has the label ", Quoted(label.name), " of ",
                                              label.positive ? "--positive" : "--negative");
      if ((label.positive ? schema.positive() : schema.negative()).empty()) {
        return agreement_.Settle(
            WithPrivateDetail(BadInput(absent), "the labels are " + ListLabels(all_)));
      }
      agreement_.Warn(absent);
      *(label.positive ? schema.add_positive() : schema.add_negative()) = label.name;
    }
    return absl::OkStatus();
  }

  // Collective.
  absl::Status RefuseOneClass() const {
    if (all_.empty()) return agreement_.Settle(BadInput(file_.path, ": no row has a label"));
    if (file_.rows() == 0) return agreement_.Settle(absl::OkStatus());
    return agreement_.Settle(
        WithPrivateDetail(
            BadInput(file_.Place(0), ": from here on the labels of all agents are of one class, ",
                     "and two classes are needed", advice_),
            ListLabels(all_)),
        file_.is_shard ? file_.lines[0] : 0);
  }

  const DataFile& file_;
  const v1::DataOptions& options_;
  const bool softmax_;
  const std::string& advice_;
  Agreement& agreement_;
  Tally tally_;
  std::vector<TalliedValue> own_;
  std::vector<TalliedValue> all_;
  // By key.
  std::map<std::string, Listed> listed_;
};

}  // namespace

int64_t FirstRowWith(const DataFile& file, absl::FunctionRef<bool(const std::string& key)> test) {
  std::vector<bool> passes;
  for (const std::string& name : file.labels.names) passes.push_back(test(ValueKey(name)));
  const auto found =
      std::ranges::find_if(file.labels.codes, [&](int code) { return passes[code]; });
  return found == file.labels.codes.end() ? -1 : found - file.labels.codes.begin();
}

absl::Status RefuseLabelAt(const DataFile& file, int64_t row, const std::string& cause,
                           Agreement& agreement, const std::string& detail) {
  if (row < 0) return agreement.Settle(absl::OkStatus());
  const std::string& label = file.labels.names[file.labels.codes[row]];
  const bool maybe_header = row == 0 && file.is_table && !file.table.has_header;
  absl::Status error = BadInput(file.Place(row), ": ", cause,
                                maybe_header ? "; if this is a header, see --header-line" : "");
  if (!label.empty()) error = WithPrivateDetail(error, Quoted(label) + detail);
  return agreement.Settle(error, file.is_shard ? file.lines[row] : 0);
}

absl::Status SettleUnlabelledRows(const v1::DataOptions& options, Agreement& agreement,
                                  DataFile& file) {
  const int64_t first = FirstRowWith(file, [](const std::string& key) { return key.empty(); });
  if (!options.drop_unlabelled()) {
    const char* hint = !file.has_columns()         ? "; label:weight is not read"
                       : options.missing().empty() ? ""
                                                   : "; --missing applies to the label too, unless "
                                                     "it is given as COLUMN=VALUE";
    return RefuseLabelAt(
        file, first,
        absl::StrCat("the row's label is missing; --drop-unlabelled leaves such rows out", hint),
        agreement);
  }
  double dropped = 0;
  if (first >= 0) {
    std::vector<int64_t> kept;
    for (int64_t row = 0; row < file.rows(); ++row) {
      if (!file.labels.names[file.labels.codes[row]].empty()) kept.push_back(row);
    }
    dropped = static_cast<double>(file.rows() - std::ssize(kept));
    file = SelectRows(file, kept);
  }
  RETURN_IF_ERROR(agreement.network().Sum(Purpose::kLabelCounts, dropped));
  if (dropped > 0) agreement.Warn("rows left out for a missing label: ", FormatNumber(dropped));
  return absl::OkStatus();
}

absl::Status AgreeOnClasses(const DataFile& file, const v1::DataOptions& options,
                            const std::vector<std::string>& listed, const std::string& advice,
                            Agreement& agreement, v1::Schema& schema) {
  const bool softmax = schema.loss() == v1::LOSS_KIND_SOFTMAX;
  LabelAgreement labels(file, options, advice, softmax, agreement);
  return softmax ? labels.ChooseMany(listed, schema) : labels.ChooseTwo(schema);
}

}  // namespace dgdmax
