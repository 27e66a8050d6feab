#include "common/flat_yaml.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace dgdmax {
namespace {

using KeyFinder = absl::FunctionRef<absl::StatusOr<YamlKey>(const std::string&)>;

// No tree is built, and the first event that does not fit
// a flat mapping ends the parse, so neither deep nesting nor aliases can blow up.
class FlatYamlReader : public YAML::EventHandler {
 public:
  FlatYamlReader(const std::string& kind, const std::string& advice, KeyFinder find_key)
      : kind_(kind), advice_(advice), find_key_(find_key) {}

  void OnDocumentStart(const YAML::Mark&) override {}
  void OnDocumentEnd() override {}

  void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t,
                  YAML::EmitterStyle::value) override {
    if (place_ == Place::kAfter) Refuse(mark, kind_ + " holds one YAML document");
    if (place_ != Place::kBefore) RefuseShape(mark);
    place_ = Place::kKey;
  }

  void OnMapEnd() override { place_ = Place::kAfter; }

  void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t,
                       YAML::EmitterStyle::value) override {
    if (place_ != Place::kValue || !key_.is_list) RefuseShape(mark);
    place_ = Place::kList;
  }

  void OnSequenceEnd() override { place_ = Place::kKey; }

  void OnNull(const YAML::Mark& mark, YAML::anchor_t) override {
    if (place_ == Place::kKey) RefuseShape(mark);
    if (InValue()) Refuse(key_marks_[name_], name_ + " has no value");
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchored_.find(anchor);
    if (found == anchored_.end()) Refuse(mark, "an alias may stand for a single value only");
    OnScalar(mark, "", YAML::NullAnchor, found->second);
  }

  void OnScalar(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                const std::string& text) override {
    if (anchor != YAML::NullAnchor) anchored_[anchor] = text;
    if (place_ == Place::kKey) return StartKey(mark, text);
    if (!InValue()) RefuseShape(mark);
    const absl::Status status = key_.take(text);
    if (!status.ok()) Refuse(mark, LocalMessage(status));
    if (place_ == Place::kValue) place_ = Place::kKey;
  }

 private:
  enum class Place { kBefore, kKey, kValue, kList, kAfter };

  bool InValue() const { return place_ == Place::kValue || place_ == Place::kList; }

  // An exception is the only way to stop this parser.
  [[noreturn]] static void Refuse(const YAML::Mark& mark, const std::string& cause) {
    throw YAML::Exception(mark, cause);
  }

  [[noreturn]] void RefuseShape(const YAML::Mark& mark) const {
    if (!InValue()) Refuse(mark, absl::StrCat(kind_, " is made of lines 'key: value'", advice_));
    Refuse(mark, absl::StrCat(name_, " takes one value", key_.is_list ? " or a list of values" : "",
                              ", with nothing nested in it"));
  }

  void StartKey(const YAML::Mark& mark, const std::string& name) {
    absl::StatusOr<YamlKey> key = find_key_(name);
    if (!key.ok()) Refuse(mark, LocalMessage(key.status()));
    key_ = *std::move(key);
    name_ = name;
    if (const auto [first, is_new] = key_marks_.emplace(name, mark); !is_new) {
      Refuse(mark,
             absl::StrCat("duplicate key ", name, ", first on line ", first->second.line + 1));
    }
    place_ = Place::kValue;
  }

  const std::string& kind_;
  const std::string& advice_;
  const KeyFinder find_key_;
  Place place_ = Place::kBefore;
  std::string name_;
  YamlKey key_ = {};
  std::map<std::string, YAML::Mark> key_marks_;
  std::map<YAML::anchor_t, std::string> anchored_;
};

// Web pages and word processors write such spaces. One between two words of a value stays.
std::string WithPlainSpaces(absl::string_view line) {
  const auto is_gap = [](char byte) { return absl::StrContains(" \t:,-[]{}#", byte); };
  std::string plain;
  for (char quote = 0; !line.empty();) {
    const bool after_gap = plain.empty() || is_gap(plain.back());
    absl::string_view rest = line;
    const bool odd = absl::ConsumePrefix(&rest, "\u00a0") || absl::ConsumePrefix(&rest, "\u202f") ||
                     absl::ConsumePrefix(&rest, "\u3000");
    if (odd && quote == 0 && (after_gap || rest.empty() || is_gap(rest[0]))) {
      plain += ' ';
      line = rest;
      continue;
    }
    if (line[0] == quote) {
      quote = 0;
    } else if (quote == 0 && after_gap && (line[0] == '"' || line[0] == '\'')) {
      quote = line[0];
    }
    plain += line[0];
    line.remove_prefix(1);
  }
  return plain;
}

// Undoes what copying and saving do to a file. Every line keeps its number.
std::string TidyYaml(const std::string& text) {
  // The parser itself decodes UTF-16 and UTF-32.
  if (text.find('\0') != text.npos) return text;
  const std::string lines =
      absl::StrReplaceAll(absl::StripPrefix(text, "\ufeff"), {{"\r\n", "\n"}, {"\r", "\n"}});
  std::string tidy;
  for (const absl::string_view line : absl::StrSplit(lines, '\n')) {
    const absl::string_view start = absl::StripLeadingAsciiWhitespace(line);
    const bool fence = absl::StartsWith(start, "```") || absl::StartsWith(start, "~~~");
    absl::StrAppend(&tidy, fence ? "" : WithPlainSpaces(line), "\n");
  }
  tidy.pop_back();
  return tidy;
}

}  // namespace

absl::Status ParseFlatYaml(const std::string& text, const std::string& path,
                           const std::string& kind, const std::string& advice, KeyFinder find_key) {
  // The parser reports empty documents without end at a token that it cannot place.
  constexpr int kMostDocuments = 4;
  std::istringstream stream(TidyYaml(text));
  FlatYamlReader reader(kind, advice, find_key);
  try {
    YAML::Parser parser(stream);
    for (int documents = 0; parser.HandleNextDocument(reader); ++documents) {
      if (documents == kMostDocuments) return BadInput(path, ": not a YAML file of 'key: value'");
    }
  } catch (const YAML::ParserException& error) {
    return BadInput(path, ":", std::max(error.mark.line, 0) + 1, ": bad YAML: ", error.msg);
  } catch (const YAML::Exception& error) {
    return BadInput(path, ":", std::max(error.mark.line, 0) + 1, ": ", error.msg);
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
