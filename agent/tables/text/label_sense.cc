#include "agent/tables/text/label_sense.h"

#include <algorithm>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// Words for the absence of what is looked for, and for its presence. One that ends in * is a stem.
constexpr char kNegativeWords[] =
    "0 n no non* not none never nein nee nej nei nie ne nem não nao neg* false falsch faux falso "
    "without free absent control* ctrl ctl kontroll* placebo sham untreated reference baseline "
    "healthy gesund sain sano normal benign well alive living surviv* censored recovered ham "
    "legit* genuine valid safe clean ok okay paid repaid stay* retained remained existing loyal "
    "low lower under below less off reject* denied declined refused other others rest background "
    "wt wildtype нет";
constexpr char kPositiveWords[] =
    "1 y yes ja oui si sí sim evet igen ano da kyllä pos positiv* true wahr vrai with present "
    "case cases patient* treated affected infected exposed sick ill krank malade enfermo diseas* "
    "cancer* tumor tumour malignant abnormal anomal* dead death died deceased expired fatal event "
    "relapse* recurrence spam fraud* fake malicious malware attack default* churn* attrit* "
    "defect* fault* high higher over above approved accepted granted да";

bool HasWordOf(const char* list, const std::vector<std::string>& words) {
  return std::ranges::any_of(words, [&](const std::string& word) { return IsListed(word, list); });
}

// -1, 0 or 1. "No disease" is negative.
int SenseOf(const std::string& key) {
  const std::vector<std::string> words =
      absl::StrSplit(key, absl::ByAnyChar(" _-.,:;=/()[]'\""), absl::SkipEmpty());
  const bool minus = key == "-" || key == "'-'" || absl::StrContains(key, "'-1");
  const bool denies = key.starts_with("no") && !key.starts_with("nor");
  if (minus || denies || key.starts_with('<') || key.starts_with("≤") ||
      HasWordOf(kNegativeWords, words)) {
    return -1;
  }
  const bool plus = key == "+" || key.starts_with('>') || key.starts_with("≥");
  return plus || HasWordOf(kPositiveWords, words) ? 1 : 0;
}

bool Negates(const std::string& one, const std::string& other) {
  constexpr const char* kPrefixes[] = {"un", "in", "im", "ir", "il", "dis", "no", "not"};
  return std::ranges::any_of(kPrefixes, [&](const char* prefix) { return one == prefix + other; });
}

}  // namespace

bool ReadsAsNegativeBeside(const std::string& one, const std::string& other) {
  const int sense = SenseOf(other);
  return SenseOf(one) < sense || (sense >= 0 && Negates(one, other));
}

}  // namespace dgdmax
