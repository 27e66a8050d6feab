#include "common/process/process.h"

#include <gtest/gtest.h>

#include <latch>
#include <thread>

namespace dgdmax {
namespace {

TEST(MoveToAnotherCore, LeavesTheThreadEveryCore) {
  std::latch moved(1);
  int cores = 0;
  std::thread thread([&] {
    moved.wait();
    cores = UsableCores();
  });
  MoveToAnotherCore(thread.native_handle());
  moved.count_down();
  thread.join();
  EXPECT_EQ(cores, UsableCores());
}

}  // namespace
}  // namespace dgdmax
