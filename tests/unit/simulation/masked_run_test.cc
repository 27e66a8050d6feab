// Records every message of a run, and looks in them for what masks should hide. Each search is also
// made with the masks off, where it must find something.

#include <gmock/gmock.h>
#include <google/protobuf/util/message_differencer.h>

#include <bit>

#include "agent/collectives/fixed_point.h"
#include "agent/collectives/network.h"
#include "common/log.h"
#include "proto/control.pb.h"
#include "tests/unit/simulation/simulation.h"

namespace dgdmax {
namespace {

using Keys = std::vector<std::string>;

struct Recording {
  // Of sums and maxima on their way up the tree.
  std::vector<uint64_t> words_sent_up;
  // Those of matrices alone.
  std::vector<uint64_t> matrix_words;
  // Those that had a message to themselves.
  std::set<Purpose> purposes;
  std::string all_bytes;
  std::vector<v1::AgentMessage> reports;
  int64_t messages = 0;
  uint64_t incarnations = 0;
};

// Tables whose rows are the same people wherever the first two sites' `border` lies.
std::vector<std::string> WriteClinics(const TemporaryFolder& folder, int border) {
  Random random(3);
  int person = 0;
  const auto table = [&](int rows) {
    std::string text = "name,dose,cost,ward,kind,ill\n";
    for (; rows > 0; --rows, ++person) {
      const double dose = random.Normal();
      absl::StrAppend(&text, "person-", person, ",", dose, ",", 50 + 9 * random.Normal(), ",",
                      person % 2 == 0 ? "east" : "west", ",",
                      person % 31 == 0  ? "rare-disease"
                      : person % 3 == 0 ? "flu"
                                        : "cold",
                      ",", dose + random.Normal() > 0 ? "yes" : "no", "\n");
    }
    return text;
  };
  std::vector<std::string> files;
  for (const int rows : {border, 100 - border, 43, 47}) {
    files.push_back(folder.Write(absl::StrCat("clinic-", files.size()), table(rows)));
  }
  for (int site = 0; site < kSimulatedAgents; ++site) {
    folder.Write(absl::StrCat("clinic-", site, ".test"), table(12 + site));
  }
  return files;
}

Recording Record(Keys keys, bool masked, int border = 41, Schedule schedule = {}) {
  SetLogLevel(LogLevel::kOff);
  keys.insert(keys.begin(), {"method=gdmax-qn", "topology=star", "label=ill",
                             "columns=dose,cost,kind", "tol=1e-7"});
  if (masked) keys.emplace_back("secure_aggregation=true");
  Recording recording;
  schedule.tap = [&](const std::string& party, StreamId, uint64_t tag, const Payload& payload) {
    recording.all_bytes.append(payload.bytes());
    if (v1::AgentMessage report; tag == 0 && party != "coordinator" && payload.ParseInto(&report)) {
      recording.incarnations = std::max(recording.incarnations, report.incarnation());
      if (report.has_setup() || report.has_check() || report.has_outcome())
        recording.reports.push_back(report);
    }
    constexpr uint64_t kUp = 2;
    if (tag % 4 != kUp) return;
    // Only numbers share a message, and then all of it must be masked.
    Form form = Form::kSum;
    for (const PurposeFacts& facts : kPurposes) {
      if (Network::DigestOf(facts.purpose) != (tag >> 4) % (1 << Network::kDigestBits)) continue;
      recording.purposes.insert(facts.purpose);
      form = facts.form;
    }
    if (!CanBeMasked(form)) return;
    for (const double word : payload.numbers()) {
      recording.words_sent_up.push_back(std::bit_cast<uint64_t>(word));
      if (form == Form::kMatrix) recording.matrix_words.push_back(std::bit_cast<uint64_t>(word));
    }
  };
  const TemporaryFolder folder;
  EXPECT_OK(Simulate(keys, WriteClinics(folder, border), &schedule).error);
  recording.messages = schedule.messages();
  return recording;
}

// How many of the leaves' own numbers, which an unmasked run shows, are in the recording: as a
// double, or as a word of an integer.
int64_t CountOwnValues(const Recording& open, const Recording& recording) {
  const std::set<uint64_t> sent(recording.words_sent_up.begin(), recording.words_sent_up.end());
  return std::ranges::count_if(open.words_sent_up, [&](uint64_t own) {
    const auto value = std::bit_cast<double>(own);
    std::vector<uint64_t> forms(kAllLimbs);
    EncodeFixedPoint({&value, 1}, {0, kAllLimbs}, forms);
    forms.push_back(own);
    return std::ranges::any_of(forms, [&](uint64_t form) { return sent.contains(form); });
  });
}

// Every masked message starts with a bare mask, and a repeated round repeats its numbers, so a mask
// that was used twice would show as a repeated word.
int64_t CountRepeatedWords(const Recording& recording) {
  const std::vector<uint64_t>& words = recording.words_sent_up;
  return std::ssize(words) - std::ssize(std::set(words.begin(), words.end()));
}

std::string DifferencesAtCoordinator(Recording first, Recording second) {
  using google::protobuf::util::DefaultFieldComparator;
  DefaultFieldComparator roughly;
  roughly.set_float_comparison(DefaultFieldComparator::APPROXIMATE);
  // Each agent rounds its matrices to 32 bits.
  roughly.SetDefaultFractionAndMargin(first.matrix_words.empty() ? 1e-8 : 1e-5, 1e-7);
  if (first.reports.size() != second.reports.size()) return "the number of messages";
  std::string all;
  for (size_t i = 0; i < first.reports.size(); ++i) {
    for (Recording* recording : {&first, &second}) {
      recording->reports[i].mutable_counters()->clear_compute_seconds();
      recording->reports[i].mutable_counters()->clear_wait_seconds();
    }
    std::string differences;
    {
      google::protobuf::util::MessageDifferencer differencer;
      differencer.set_field_comparator(&roughly);
      differencer.ReportDifferencesToString(&differences);
      differencer.Compare(first.reports[i], second.reports[i]);
    }
    all += differences;
  }
  return all;
}

class MaskedRun : public testing::TestWithParam<Keys> {};

TEST_P(MaskedRun, HoldsNoAgentsOwnValue) {
  const Recording open = Record(GetParam(), /*masked=*/false);
  const Recording masked = Record(GetParam(), /*masked=*/true);
  EXPECT_THAT(masked.purposes, testing::IsSupersetOf({Purpose::kMaskKeys, Purpose::kLabelNames}));
  EXPECT_GT(masked.words_sent_up.size(), open.words_sent_up.size() / 2);
  EXPECT_EQ(CountOwnValues(open, masked), 0);
  EXPECT_GT(CountOwnValues(open, open), 100);
  for (const char* secret : {"rare-disease", "clinic-"}) {
    EXPECT_EQ(masked.all_bytes.find(secret), std::string::npos) << secret;
    EXPECT_NE(open.all_bytes.find(secret), std::string::npos) << secret;
  }
  EXPECT_EQ(masked.all_bytes.find("person-"), std::string::npos);
}

TEST_P(MaskedRun, UsesNoMaskTwiceAcrossCrashes) {
  const int64_t messages = Record(GetParam(), /*masked=*/true).messages;
  uint64_t restarts = 0;
  for (uint64_t seed = 0; seed < 4; ++seed) {
    const Recording faulty = Record(GetParam(), /*masked=*/true, 41, {seed, messages});
    EXPECT_EQ(CountRepeatedWords(faulty), 0);
    restarts += faulty.incarnations - 1;
  }
  EXPECT_GE(restarts, 2);
  EXPECT_GT(CountRepeatedWords(Record(GetParam(), /*masked=*/false)), 0);
}

TEST_P(MaskedRun, DoesNotShowTheCoordinatorWhichSiteHasARow) {
  const auto differences = [&](bool masked) {
    return DifferencesAtCoordinator(Record(GetParam(), masked, 41), Record(GetParam(), masked, 56));
  };
  EXPECT_EQ(differences(/*masked=*/true), "");
  EXPECT_NE(differences(/*masked=*/false), "");
}

// Entries are far below their bound, so a bare integer starts with a run of equal bits. Six such
// bits begin one random word in 32.
TEST(MatrixMasks, HideEveryMatrixWithoutSecureAggregation) {
  for (const char* key : {"method=gdmax-newton", "metric=matrix"}) {
    std::vector<uint64_t> words;
    for (int border = 41; words.size() < 600; ++border) {
      const Recording recording = Record({key, "beta_x=0"}, /*masked=*/false, border);
      ASSERT_FALSE(recording.matrix_words.empty());
      words.insert(words.end(), recording.matrix_words.begin(), recording.matrix_words.end());
    }
    const auto is_small = [](uint64_t word) { return word >> 58 == 0 || word >> 58 == 63; };
    EXPECT_LT(std::ranges::count_if(words, is_small), words.size() / 10) << key;
    EXPECT_EQ(std::set(words.begin(), words.end()).size(), words.size()) << key;
  }
  EXPECT_TRUE(Record({}, /*masked=*/false).matrix_words.empty());
}

INSTANTIATE_TEST_SUITE_P(
    Jobs, MaskedRun,
    testing::Values(Keys{}, Keys{"problem=group-dro", "group=ward", "standardize=true"},
                    Keys{"problem=auc"},
                    Keys{"method=gdmax-newton", "problem=group-dro", "group=ward"},
                    Keys{"method=gdmax", "topology=line", "max_rounds=12"}));

}  // namespace
}  // namespace dgdmax
