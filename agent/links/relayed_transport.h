#pragma once

#include <memory>

#include "common/net/transport.h"
#include "common/tls/credentials.h"

namespace dgdmax {

// `inner`, on which an agent without an address can also be dialled: through the stream to the
// coordinator, and with TLS from end to end unless `own` is null. Both must outlive the result.
std::unique_ptr<Transport> MakeRelayedTransport(Transport* inner, const Credentials* own);

}  // namespace dgdmax
