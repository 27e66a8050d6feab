#include "agent/analyses/site.h"

#include "common/process/process.h"
#include "proto/job.pb.h"

namespace dgdmax {

Site SiteOf(const v1::SiteOptions& options, int rank, const ObjectiveFactory& custom_objective) {
  const auto own = [rank](const auto& list) {
    return list.empty() ? "" : list[list.size() == 1 ? 0 : rank];
  };
  return {.data = {own(options.data())},
          .test = {own(options.test())},
          .objective_address = own(options.objective()),
          .objective_timeout_seconds = options.objective_timeout(),
          .custom_objective = custom_objective,
          .allow_shared_dual = options.allow_shared_dual(),
          .insecure = options.insecure(),
          .threads = options.has_threads() ? options.threads() : UsableCores()};
}

}  // namespace dgdmax
