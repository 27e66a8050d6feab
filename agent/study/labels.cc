#include "agent/study/labels.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/label_sense.h"
#include "agent/tables/text/values.h"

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
  LabelAgreement(const DataFile& file, const std::string& advice, Agreement& agreement)
      : file_(file), advice_(advice), agreement_(agreement) {}

  void Begin(const std::vector<std::string>& classes) {
    if (softmax_) {
      for (const std::string& name : classes) listed_[ValueKey(name)] = {name};
    }
    if (options_.fixed_schema() && !lists_all()) {
      return agreement_.Stop(BadInput("--fixed-schema needs the ",
                                      softmax_ ? "classes listed with --categories LABEL=A|B|C"
                                               : "labels listed with --positive and --negative"));
    }
    if (!softmax_) ReadListed();
    Share();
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

  // "1,2,3" is three labels, unless some agent has that very label. That question takes a pass of
  // its own: on the agenda, the columns' totals would overtake the checks of the labels.
  void ReadListed() {
    std::vector<Listed> given;
    for (const std::string& text : options_.positive()) given.push_back({text, true});
    for (const std::string& text : options_.negative()) given.push_back({text, false});
    std::vector<double> holders;
    for (const auto& [text, positive] : given) {
      if (absl::StrContains(text, ','))
        holders.push_back(std::ranges::count(own_, ValueKey(text), &TalliedValue::key));
    }
    if (!holders.empty())
      agreement_.Fail(agreement_.network().Sum(Purpose::kListedLabels, holders));
    for (size_t i = 0; const auto& [text, positive] : given) {
      std::vector<std::string> names = absl::StrSplit(text, ',', absl::SkipWhitespace());
      if (absl::StrContains(text, ',') && holders[i++] > 0) names = {text};
      for (const std::string& name : names) {
        const Listed label{ValueName(Printable(name)), positive};
        if (listed_.emplace(ValueKey(name), label).first->second.positive == positive) continue;
        return agreement_.Stop(BadInput(Quoted(name), " is both --positive and --negative"));
      }
    }
  }

  // What is no class, such as a stray word or a column of measurements, is never sent.
  void CheckBeforeSharing() {
    const auto unlisted = [&](const std::string& key) { return !listed_.contains(key); };
    if (lists_all()) {
      const int64_t row = FirstRowWith(file_, unlisted);
      const char* cause = softmax_ ? "--categories does not list this label"
                                   : "this label is neither --positive nor --negative";
      return agreement_.Check(ErrorAtLabel(file_, row, cause), file_.OrderOf(row));
    }
    const size_t most = softmax_ ? kMaxClasses : listed_.empty() ? kMostGrades : kMaxLabels;
    agreement_.Check(own_.size() <= most ? absl::OkStatus() : TooManyLabels(most));
    double numbers_lead = 0;
    for (const TalliedValue& value : own_) {
      numbers_lead += ParseNumber(value.key) ? value.count : -value.count;
    }
    const int64_t word = FirstRowWith(
        file_, [&](const std::string& key) { return !ParseNumber(key) && unlisted(key); });
    agreement_.Sum(Purpose::kLabelCounts, {numbers_lead},
                   [this](ConstSpan lead) { has_mostly_numbers_ = lead[0] > 0; });
    agreement_.Largest(Purpose::kLabelCounts, word < file_.rows() ? 1 : 0, 2, [=, this](bool any) {
      if (any && has_mostly_numbers_) StopAt(word, "this label is a word, and most are numbers");
    });
  }

  void StopAt(int64_t row, const std::string& cause, const std::string& detail = "") {
    agreement_.Stop(ErrorAtLabel(file_, row, cause, detail), file_.OrderOf(row));
  }

  void Share() {
    CheckBeforeSharing();
    ColumnValues labels;
    for (const auto& [name, count] : tally_) {
      const auto listed = lists_all() ? listed_.find(ValueKey(name)) : listed_.end();
      labels.own[listed != listed_.end() ? listed->second.name : name] += count;
    }
    for (const auto& [key, label] : listed_) labels.listed.push_back(label.name);
    agreement_.Check(agreement_.CheckCells("the label", labels.own, lists_all()));
    agreement_.ShareNames(Purpose::kLabelNames, {labels},
                          [this](const auto& shared) { Choose(shared[0]); });
  }

  void Choose(const ColumnValues& labels) {
    all_ = JoinSpellings(labels.named);
    const int64_t unnamed =
        FirstRowWith(file_, [&](const std::string& key) { return Find(key) == nullptr; });
    if (unnamed < file_.rows()) {
      // The line would tell the others which row has the rare label.
      return agreement_.Stop(WithPrivateDetail(
          BadInput(file_.path, ": no site has the ", agreement_.min_cell(),
                   " rows that --min-cell needs to name one of its labels, and labels are never "
                   "merged; list it with ",
                   softmax_ ? "--categories" : "--positive or --negative"),
          absl::StrCat(Quoted(file_.labels.names[file_.labels.codes[unnamed]]), " at ",
                       file_.Place(unnamed))));
    }
    if (labels.other_rows > 0) return agreement_.Stop(absl::OkStatus());
    if (softmax_) return ChooseMany();
    if (all_.size() > 2) CheckLabelsAreShared();
    listed_.empty() ? ChooseByRule() : ChooseByList();
  }

  void CheckLabelsAreShared() {
    const auto is_own_alone = [&](const TalliedValue& value) {
      return !listed_.contains(value.key) && Find(value.key)->count == value.count;
    };
    const bool apart = !file_.is_shard && own_.size() > 1 && all_.size() > own_.size() &&
                       std::ranges::all_of(own_, is_own_alone);
    const absl::Status error =
        WithPrivateDetail(BadInput(file_.path, ": no other agent has any of this file's labels; ",
                                   "list every site's with --positive and --negative"),
                          ListLabels(own_));
    // The first agent sets the standard, so the other one is named.
    agreement_.Check(apart ? error : absl::OkStatus(), agreement_.network().rank() == 0 ? 1 : 0);
  }

  const TalliedValue* Find(const std::string& key) const {
    const auto found = std::ranges::find(all_, key, &TalliedValue::key);
    return found == all_.end() ? nullptr : &*found;
  }

  void ChooseMany() {
    for (const TalliedValue& value : all_) schema_.add_classes(value.name);
    for (const auto& [key, label] : listed_) {
      if (Find(key) == nullptr)
        agreement_.Warn("no row has the class ", Quoted(label.name), ", so it is left out");
    }
    if (std::ssize(all_) > kMaxClasses) agreement_.Stop(TooManyLabels(kMaxClasses));
    if (all_.size() < 2) RefuseOneClass();
  }

  void ChooseByRule() {
    for (const TalliedValue& value : all_) {
      *(&value == &all_.front() ? schema_.add_negative() : schema_.add_positive()) = value.name;
    }
    if (all_.size() < 2) return RefuseOneClass();
    if (all_.size() > 2) return AcceptOnlyGrades();
    if (!ParseNumber(all_[1].key) && ReadsAsNegativeBeside(all_[1].key, all_[0].key)) {
      agreement_.Warn("the positive class is ", Quoted(all_[1].name), ", the later label in the ",
                      "alphabet; --positive chooses ", Quoted(all_[0].name));
    }
  }

  // Sites that code two classes as 0, 1 and as 1, 2 have no grades.
  void AcceptOnlyGrades() {
    std::vector<double> graded;
    if (file_.is_table && LookLikeGrades())
      graded = {file_.is_shard || own_.size() > 2 ? 1.0 : 0.0};
    agreement_.Sum(Purpose::kLabelGrades, graded, [this](ConstSpan files) {
      if (!files.empty() && files[0] > 0) {
        return agreement_.Warn("the labels ", ListLabels(all_), " were taken for grades: 0 is ",
                               "negative and the rest are positive; --positive or --negative says ",
                               "otherwise");
      }
      const std::string rarest = std::ranges::min_element(all_, {}, &TalliedValue::count)->key;
      StopAt(FirstRowWith(file_, [&](const std::string& key) { return key == rarest; }),
             absl::StrCat("this is the rarest of ", all_.size(), " different labels, and two ",
                          "classes are needed; say which are which with --positive or --negative",
                          advice_, "; or see --loss"),
             " among " + ListLabels(all_));
    });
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

  void ChooseByList() {
    const bool rest_positive = options_.positive().empty();
    std::vector<TalliedValue> rest;
    for (const TalliedValue& value : all_) {
      const auto listed = listed_.find(value.key);
      if (listed == listed_.end()) rest.push_back(value);
      const bool positive = listed == listed_.end() ? rest_positive : listed->second.positive;
      *(positive ? schema_.add_positive() : schema_.add_negative()) = value.name;
    }
    if (rest.size() > 1) {
      agreement_.Warn("the labels ", ListLabels(rest), " all count as ",
                      rest_positive ? "positive" : "negative");
    }
    for (const auto& [key, label] : listed_) {
      if (Find(key) != nullptr) continue;
      const std::string absent = absl::StrCat("no row has the label ", Quoted(label.name), " of ",
                                              label.positive ? "--positive" : "--negative");
      if ((label.positive ? schema_.positive() : schema_.negative()).empty()) {
        return agreement_.Stop(
            WithPrivateDetail(BadInput(absent), "the labels are " + ListLabels(all_)));
      }
      agreement_.Warn(absent);
      *(label.positive ? schema_.add_positive() : schema_.add_negative()) = label.name;
    }
    if (schema_.positive().empty() || schema_.negative().empty()) RefuseOneClass();
  }

  void RefuseOneClass() {
    if (all_.empty()) return agreement_.Stop(BadInput(file_.path, ": no row has a label"));
    if (file_.rows() == 0) return agreement_.Stop(absl::OkStatus());
    agreement_.Stop(
        WithPrivateDetail(
            BadInput(file_.Place(0), ": from here on the labels of all agents are of one class, ",
                     "and two classes are needed", advice_),
            ListLabels(all_)),
        file_.OrderOf(0));
  }

  const DataFile& file_;
  const std::string& advice_;
  Agreement& agreement_;
  const v1::DataOptions& options_ = agreement_.options();
  v1::Schema& schema_ = agreement_.schema();
  const bool softmax_ = FactsOf(schema_.loss()).has_score_per_class();
  const Tally tally_ = CountCodes(file_.labels);
  const std::vector<TalliedValue> own_ = JoinSpellings(tally_);
  bool has_mostly_numbers_ = false;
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
  return found == file.labels.codes.end() ? file.rows() : found - file.labels.codes.begin();
}

absl::Status ErrorAtLabel(const DataFile& file, int64_t row, const std::string& cause,
                          const std::string& detail) {
  if (row >= file.rows()) return absl::OkStatus();
  const std::string& label = file.labels.names[file.labels.codes[row]];
  const bool maybe_header = row == 0 && file.is_table && !file.table.has_header;
  const absl::Status error = BadInput(
      file.Place(row), ": ", cause, maybe_header ? "; if this is a header, see --header-line" : "");
  return label.empty() ? error : WithPrivateDetail(error, Quoted(label) + detail);
}

void DropOrRefuseUnlabelledRows(Agreement& agreement, DataFile& file) {
  const v1::DataOptions& options = agreement.options();
  const int64_t rows = file.rows();
  const int64_t first = FirstRowWith(file, [](const std::string& key) { return key.empty(); });
  if (!options.drop_unlabelled()) {
    const char* hint = !file.has_columns()         ? "; label:weight is not read"
                       : options.missing().empty() ? ""
                                                   : "; --missing applies to the label too, unless "
                                                     "it is given as COLUMN=VALUE";
    const std::string cause = "the row's label is missing; --drop-unlabelled leaves such rows out";
    return agreement.Check(ErrorAtLabel(file, first, cause + hint), file.OrderOf(first));
  }
  if (first < rows) {
    std::vector<int64_t> kept;
    for (int64_t row = 0; row < rows; ++row) {
      if (!file.labels.names[file.labels.codes[row]].empty()) kept.push_back(row);
    }
    file = SelectRows(file, kept);
  }
  const auto dropped = static_cast<double>(rows - file.rows());
  agreement.DeferrableSum(Purpose::kUnlabelledRows, {dropped}, [&agreement](ConstSpan sum) {
    if (sum[0] > 0) agreement.Warn("rows left out for a missing label: ", FormatNumber(sum[0]));
  });
}

void AgreeOnClasses(const DataFile& file, const std::vector<std::string>& listed,
                    const std::string& advice, Agreement& agreement) {
  agreement.Keep<LabelAgreement>(file, advice, agreement).Begin(listed);
}

}  // namespace dgdmax
