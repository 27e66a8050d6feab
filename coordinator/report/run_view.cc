#include "coordinator/report/run_view.h"

#include "common/base/status.h"

namespace dgdmax {

std::string NameOfDropout(const v1::Dropout& dropout) {
  if (dropout.agents_size() == 1) return absl::StrCat("agent ", dropout.agents(0));
  return absl::StrCat("the link between agents ", dropout.agents(0), " and ", dropout.agents(1));
}

std::vector<std::string> DescribeDropouts(const RunView& view) {
  std::vector<std::string> sentences;
  sentences.reserve(view.dropouts.size() + 1);
  for (const v1::Dropout& dropout : view.dropouts) {
    sentences.push_back(absl::StrCat("Without ", NameOfDropout(dropout), " from round ",
                                     dropout.round(), ": ", Printable(dropout.reason()), "."));
  }
  if (view.lost_rows > 0) {
    sentences.push_back(absl::StrCat(view.lost_rows, " rows were lost, and the model is of the ",
                                     view.setup.data().rows(), " that remain."));
  }
  return sentences;
}

}  // namespace dgdmax
