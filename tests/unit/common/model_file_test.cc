#include "common/model_file.h"

#include <bit>
#include <cmath>
#include <limits>

#include "common/base/random.h"
#include "common/files.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

TEST(ModelFileTest, EveryDoubleComesBack) {
  v1::Model model;
  Random random(1);
  for (const double weight : {5e-324, 1e22, -12345678901234567890.0, 9007199254740994.0}) {
    model.add_weights(weight);
  }
  while (model.weights_size() < 5000) {
    const auto weight = std::bit_cast<double>(random.Below(~uint64_t{0}));
    if (std::isfinite(weight)) model.add_weights(weight);
  }
  model.set_intercept(0.1 + 0.2);
  model.add_dual(1.0 / 3);
  const TemporaryFolder folder;
  ASSERT_OK(WriteModelFile(folder.path() + "/model.json", model));
  const auto read = ReadModelFile(folder.path() + "/model.json");
  ASSERT_OK(read);
  model.set_format_version(1);
  EXPECT_TRUE(read->SerializeAsString() == model.SerializeAsString());
}

TEST(ModelFileTest, NotANumberIsNeverWritten) {
  v1::Model model;
  model.add_weights(std::numeric_limits<double>::quiet_NaN());
  const TemporaryFolder folder;
  EXPECT_FALSE(WriteModelFile(folder.path() + "/model.json", model).ok());
  EXPECT_FALSE(ReadFile(folder.path() + "/model.json", 1000).ok());
}

TEST(ModelFileTest, DeepNestingIsRefused) {
  const std::string deep = std::string(100000, '[') + std::string(100000, ']');
  EXPECT_TRUE(IsBadInput(ParseModel(deep).status(), "not a model file"));
}

}  // namespace
}  // namespace dgdmax
