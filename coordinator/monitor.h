#pragma once

#include <memory>
#include <string>

#include "common/http/http_server.h"
#include "coordinator/report/run_view.h"

namespace dgdmax {

// Serves /metrics, /healthz and the status page of the run on `board`, which must outlive the
// server. None of them shows data, the model or a key.
absl::StatusOr<std::unique_ptr<HttpServer>> ServeRun(const std::string& address,
                                                     const RunBoard* board);

}  // namespace dgdmax
