#include "common/job/plan.h"

#include <gmock/gmock.h>

#include "common/job/job.h"
#include "common/job/keys.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using ::testing::ElementsAre;

v1::Task TaskOf(const std::string& yaml) {
  v1::Job job = ParseJobFile(yaml, "job.yaml").value();
  ApplyImpliedKeys(job);
  return job.task();
}

void ExpectEveryLeafIsKey(const google::protobuf::Descriptor& type) {
  for (int i = 0; i < type.field_count(); ++i) {
    const google::protobuf::FieldDescriptor& field = *type.field(i);
    if (field.message_type() != nullptr) {
      ExpectEveryLeafIsKey(*field.message_type());
    } else {
      EXPECT_NE(FindJobKey(std::string(field.name())), nullptr)
          << field.full_name() << " has no (key)";
    }
  }
}

TEST(KeyFacts, EveryFieldOfAJobIsAKey) { ExpectEveryLeafIsKey(*v1::Job::descriptor()); }

TEST(KeyFacts, EveryKeySaysWhatItCanDisclose) {
  for (const JobKey& key : JobKeys()) {
    EXPECT_TRUE(key.facts().has_discloses())
        << "give " << key.name() << " a `discloses`; proto/key.proto lists the kinds";
  }
}

// Who takes part reaches an agent with its neighbours.
TEST(KeyFacts, AllThatDecidesWhatLeavesASiteIsInTheTask) {
  for (const JobKey& key : JobKeys()) {
    const v1::Key::Disclosure discloses = key.facts().discloses();
    if (discloses == v1::Key::SITES) continue;
    EXPECT_EQ(key.is_of_task(), discloses != v1::Key::NOTHING) << key.name();
  }
}

TEST(KeyFacts, AKeyExcludesOnlyKeysThatExist) {
  for (const JobKey& key : JobKeys()) {
    for (const std::string& rival : key.facts().excludes())
      EXPECT_NE(FindJobKey(rival), nullptr) << rival;
  }
}

TEST(KeyFacts, EveryLossHasItsFactsInItsPlace) {
  for (int loss = 0; loss < v1::LossKind_ARRAYSIZE; ++loss) EXPECT_EQ(kLossFacts[loss].kind, loss);
}

TEST(Plan, GivesColumnsTheirRoles) {
  const JobColumns columns =
      Compile(TaskOf("{label: died, columns: [age], ignore: [id], exposure: years, loss: poisson, "
                     "group_by: ['ward, @site', '@label']}"))
          .columns;
  EXPECT_EQ(columns.label, "died");
  EXPECT_THAT(columns.features, ElementsAre("age"));
  EXPECT_THAT(columns.ignored, ElementsAre("id"));
  EXPECT_THAT(columns.row_terms, ElementsAre("years"));
  EXPECT_THAT(columns.groups, ElementsAre("ward", "@label"));
  EXPECT_TRUE(columns.groups_lie_within_sites());
  EXPECT_FALSE(columns.sites_are_groups());
  EXPECT_FALSE(Compile(TaskOf("group: ward")).columns.groups_lie_within_sites());
  EXPECT_TRUE(Compile(TaskOf("group_by: ['@site']")).columns.sites_are_groups());
}

TEST(Plan, ResolvesAutoWhereTheTaskDecides) {
  const auto method = [](const std::string& yaml) {
    return Compile(TaskOf(yaml)).method.options.method();
  };
  EXPECT_EQ(method("problem: glm"), v1::METHOD_KIND_GDMAX_NEWTON);
  EXPECT_EQ(method("{problem: quadratic, method: auto}"), v1::METHOD_KIND_GDMAX_QN);
  EXPECT_EQ(method("{problem: drlr, method: auto}"), v1::METHOD_KIND_AUTO);
}

TEST(Plan, UnderMasksNothingOfOneSiteIsReleased) {
  const Plan open = Compile(TaskOf("problem: glm"));
  const Plan masked = Compile(TaskOf("{problem: glm, secure_aggregation: true}"));
  for (const Purpose purpose : {Purpose::kSiteNames, Purpose::kSiteRows, Purpose::kSiteScores,
                                Purpose::kWarnings, Purpose::kWordSketch}) {
    EXPECT_TRUE(open.MaySend(purpose)) << FactsOf(purpose).name;
    EXPECT_FALSE(masked.MaySend(purpose)) << FactsOf(purpose).name;
  }
}

TEST(Plan, ADryRunReleasesNoTotalAtAModel) {
  const Plan real = Compile(TaskOf("problem: glm"));
  const Plan dry = Compile(TaskOf("{problem: glm, dry_run: true}"));
  EXPECT_TRUE((dry.releases & ~real.releases).none());
  EXPECT_TRUE(dry.MaySend(Purpose::kSummary));
  for (const Purpose purpose :
       {Purpose::kGradient, Purpose::kHessian, Purpose::kScores, Purpose::kOutcome}) {
    EXPECT_TRUE(real.MaySend(purpose)) << FactsOf(purpose).name;
    EXPECT_FALSE(dry.MaySend(purpose)) << FactsOf(purpose).name;
  }
}

TEST(Plan, TheSeedIsASettingOnlyWhereItDrawsRows) {
  EXPECT_THAT(Compile(TaskOf("{seed: 3, categorical: [ward]}")).privacy.settings,
              ElementsAre("categorical=ward"));
  EXPECT_THAT(Compile(TaskOf("holdout: 0.2")).privacy.settings,
              ElementsAre("holdout=0.2", "seed=0"));
}

TEST(Plan, ResumingAcceptsAnotherLimitAndTolerance) {
  EXPECT_THAT(DescribeDifferences(TaskOf("{tol: 0.1, max_rounds: 5, l1: 1}"),
                                  TaskOf("{check_every: 3, l1: 2}")),
              ElementsAre("--l1 was 1 and is now 2"));
}

}  // namespace
}  // namespace dgdmax
