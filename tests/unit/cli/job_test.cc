#include "common/job/job.h"

#include <set>

#include "absl/strings/str_split.h"
#include "cli/command_line.h"
#include "common/job/keys.h"
#include "common/job/plan.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using Cases = std::vector<std::pair<std::string, std::string>>;

Arguments WordsOf(const std::string& line) { return absl::StrSplit(line, ' ', absl::SkipEmpty()); }

absl::StatusOr<v1::Job> JobOfFlags(const std::string& line) {
  v1::Job job;
  CommandLine command_line("run", "Trains.");
  command_line.AddJob(&job);
  RETURN_IF_ERROR(command_line.Parse(WordsOf(line)));
  return job;
}

TEST(JobKeys, AreUniqueAndExplained) {
  std::set<std::string> names;
  for (const JobKey& key : JobKeys()) {
    EXPECT_TRUE(names.insert(key.name()).second) << key.name();
    EXPECT_FALSE(key.facts().help().empty()) << key.name();
  }
  EXPECT_EQ(ChoiceName(v1::METHOD_KIND_GDMAX_QN), "gdmax-qn");
  EXPECT_EQ(ChoiceName(v1::SPLIT_BY_LABEL), "by-label");
}

TEST(JobFlags, FillEveryKindOfKey) {
  const absl::StatusOr<v1::Job> job = JobOfFlags(
      "--data a --data=b --beta-y 1e-2 --max-rounds 1e5 --no-intercept --method gdmax-qn "
      "--positive -1 --seed 18446744073709551615");
  ASSERT_OK(job);
  EXPECT_EQ(JobToYaml(*job),
            "positive: [\"-1\"]\nbeta_y: 0.01\nno_intercept: true\nmethod: \"gdmax-qn\"\n"
            "seed: 18446744073709551615\nmax_rounds: 100000\ndata: [\"a\", \"b\"]\n");
}

TEST(JobFlags, ErrorsNameTheFlagTheValueAndTheRule) {
  for (const auto& [line, error] :
       Cases{{"--robustnes 1", "unknown flag '--robustnes'; did you mean --robustness?"},
             {"--beta_y=1", "did you mean --beta-y?"},
             {"--robustness -1", "--robustness is '-1', but must be at least 0"},
             {"--beta-y 0", "--beta-y is '0', but must be above 0"},
             {"--tol nan", "--tol is 'nan', but must be a finite number"},
             {"--tol 1e999", "must be a finite number"},
             {"--agents 2.5", "must be a whole number"},
             {"--agents 4294967297", "must be at most 10000"},
             {"--seed -1", "from 0 to"},
             {"--method gdmx", "did you mean gdmax?"},
             {"--resume=maybe", "must be true or false"},
             {"--tol", "--tol needs a value"},
             {"--out --resume", "--out needs a value"},
             {"--out= --resume", "--out needs a value"},
             {"--data a b", "repeat it before 'b'"},
             {"a.yaml b.yaml", "unexpected argument 'b.yaml'"},
             {"--robustness 1 --beta-y 2", "--robustness and --beta-y cannot be given together"},
             {"--steps theory --eta-x 1", "cannot be given together"},
             {"--eta-x 1 --eta-y 1", "--eta-y applies only to"},
             {"--eta-lambda 1", "needs --eta-x"},
             {"--group race", "--group applies only to --problem group-dro"},
             {"--problem auc --dual local", "--dual can be local only"},
             {"--data a --data b --agents 3", "there are 2 --data files"},
             {"--data a --data b --split contiguous", "single --data file"},
             {"--metrics-listen 9090", "--metrics-listen: '9090' is not HOST:PORT"}}) {
    EXPECT_TRUE(IsBadInput(JobOfFlags(line).status(), error)) << line;
  }
}

TEST(JobFlags, ReasonableCombinationsRunWithAtMostAWarning) {
  for (const auto& [line, warnings] : std::vector<std::pair<std::string, size_t>>{
           {"--eta-x 1", 0},
           {"--eta-x 1 --eta-lambda 1 --lipschitz 2 --dual shared", 0},
           {"--eta-x 1 --eta-lambda 1 --lipschitz 2", 1},
           {"--method gda --dual shared", 0},
           {"--method gda --dual local", 1},
           {"--problem group-dro --dual shared", 0},
           {"--resume=false --overwrite", 0}}) {
    const absl::StatusOr<v1::Job> job = JobOfFlags(line);
    ASSERT_OK(job);
    EXPECT_EQ(JobWarnings(*job).size(), warnings) << line;
  }
}

TEST(JobFile, AFlagOverridesItAndWhatTheFlagExcludes) {
  const TemporaryFolder folder;
  const std::string path = folder.Write(
      "job.yaml", "robustness: 5\ndata: [a, b]\ntol: 0.5\nagents: 2\nno_intercept: yes\n");
  const absl::StatusOr<v1::Job> job =
      JobOfFlags("--beta-y 2 --tol 0 --no-intercept=false --data c " + path);
  ASSERT_OK(job);
  EXPECT_EQ(JobToYaml(*job), "beta_y: 2\nno_intercept: false\nagents: 2\ntol: 0\ndata: [\"c\"]\n");
}

TEST(JobFile, PathsAreRelativeToIt) {
  const absl::StatusOr<v1::Job> job = ParseJobFile(
      "\xef\xbb\xbf---\r\ndata:\r\n  - &a a.csv\r\n  - /b.csv\r\ntest: *a\r\n"
      "topology: ring\r\nweights: w.txt\r\nlabel: y\r\n",
      "jobs/job.yaml");
  ASSERT_OK(job);
  EXPECT_EQ(JobToYaml(*job),
            "label: \"y\"\ntopology: \"ring\"\nweights: \"jobs/w.txt\"\n"
            "data: [\"jobs/a.csv\", \"/b.csv\"]\ntest: [\"jobs/a.csv\"]\n");
}

TEST(JobFile, ErrorsGiveTheLineAndTheCause) {
  for (const auto& [text, error] :
       Cases{{"tol: 1\nbeta-y: 1", "j:2: unknown key 'beta-y'; did you mean beta_y?"},
             {"tol: 1\n\ntol: 2", "j:3: duplicate key tol, first on line 1"},
             {"\ntol: .nan", "j:2: tol is '.nan', but must be a finite number"},
             {"agents: many", "j:1: agents is 'many'"},
             {"tol:\nagents: 2", "j:1: tol has no value"},
             {"tol: [1]", "j:1: tol takes one value"},
             {"data: {a: b}", "j:1: data takes one value or a list"},
             {"- tol", "j:1: a job file is made of lines"},
             {"tol: 1\n---\nagents: 2", "j:3: a job file holds one YAML document"},
             {"tol: 1\ntest: *unknown", "j:2: bad YAML"},
             {",", "not a YAML file"},
             {"data: " + std::string(500000, '['), "nothing nested"},
             {"data: &a [x, x]\ntest: [*a, *a]", "j:2: an alias may stand for a single value"},
             {"label: " + std::string(5000, 'x'), "the limit is 4096 bytes"}}) {
    EXPECT_TRUE(IsBadInput(ParseJobFile(text, "j").status(), error)) << text.substr(0, 40);
  }
  EXPECT_OK(ParseJobFile("# only a comment\n", "j"));
  const TemporaryFolder folder;
  const std::string large = folder.Write("j", std::string((1 << 20) + 1, '#'));
  EXPECT_TRUE(IsBadInput(ReadJobFile(large).status(), "larger than the limit"));
}

TEST(JobText, ReadsBackAsTheSameJob) {
  for (const char* line : {"", "--beta-y 0.1 --eta-x 0.30000000000000004 --label a\"b\\:#é",
                           "--problem quadratic --method dream", "--data a --data b --resume"}) {
    const v1::Job job = *JobOfFlags(line);
    EXPECT_EQ(JobToYaml(*ParseJobFile(JobToYaml(job), "j")), JobToYaml(job));
    const absl::StatusOr<v1::Job> as_run = ParseJobFile(JobToJson(job), "j");
    ASSERT_OK(as_run);
    EXPECT_OK(ValidateJob(*as_run)) << line;
    EXPECT_TRUE(DescribeDifferences(job.task(), as_run->task()).empty()) << line;
  }
}

TEST(JobText, InventsNoValueForAKeyThatIsWorkedOutLater) {
  const v1::Job as_run = *ParseJobFile(JobToJson(*JobOfFlags("--steps theory")), "j");
  EXPECT_TRUE(as_run.task().problem().has_l1());
  EXPECT_FALSE(as_run.task().data().has_index_base());
  EXPECT_FALSE(as_run.task().method().has_lower_bound());
}

TEST(JobText, SaysWhatDiffers) {
  EXPECT_EQ(DescribeDifferences(JobOfFlags("--robustness 10 --alpha 10")->task(),
                                JobOfFlags("--label y --tol 1")->task()),
            (std::vector<std::string>{"--label was not set and is now 'y'",
                                      "--robustness was 10 and is now 1"}));
}

TEST(Task, IsCheckedAsItArrives) {
  v1::Task task;
  EXPECT_OK(ValidateJob(JobOfTask(task)));
  EXPECT_FALSE(Compile(task).sends_row_values());
  task.mutable_method()->set_method(v1::METHOD_KIND_GT_GDA);
  EXPECT_TRUE(Compile(task).sends_row_values());
  task.mutable_problem()->set_alpha(std::numeric_limits<double>::quiet_NaN());
  EXPECT_TRUE(IsBadInput(ValidateJob(JobOfTask(task)), "--alpha is 'nan'"));
}

TEST(CommandLine, FillsPlainTargets) {
  std::string model;
  std::vector<std::string> files;
  int64_t id = 7;
  bool quiet = false;
  const auto parse = [&](const std::string& line) {
    CommandLine command_line("predict", "Predicts.");
    command_line.Require("--model FILE", &model, "The model");
    command_line.Add("--id I", &id, "The id");
    command_line.Add("--quiet", &quiet, "Say less");
    command_line.Add("FILE", &files, "The rows");
    return command_line.Parse(WordsOf(line));
  };
  ASSERT_OK(parse("a --quiet b --model m c"));
  EXPECT_EQ(model, "m");
  EXPECT_EQ(files, (std::vector<std::string>{"a", "b", "c"}));
  EXPECT_EQ(id, 7);
  EXPECT_TRUE(quiet);
  EXPECT_TRUE(IsBadInput(parse("--id 1"), "dgdmax predict needs --model"));
  EXPECT_TRUE(IsBadInput(parse("--model m --id x"), "--id is 'x'"));
  testing::internal::CaptureStdout();
  EXPECT_EQ(parse("--help"), HelpShown());
  EXPECT_NE(testing::internal::GetCapturedStdout().find("The id (default: 7)"), std::string::npos);
}

}  // namespace
}  // namespace dgdmax
