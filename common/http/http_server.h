#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/base/status.h"
#include "common/net/address.h"

namespace dgdmax {

struct HttpReply {
  int status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body;
};

// What GET answers for each path. The functions run one at a time, on the server's thread.
using HttpRoutes = std::map<std::string, std::function<HttpReply()>>;

// A read-only HTTP listener. It never waits for a client, so that a slow or idle one delays
// neither other clients nor the destructor.
class HttpServer {
 public:
  // An address that cannot be listened on, such as a port in use, is bad input.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& address,
                                                           HttpRoutes routes);
  ~HttpServer();

  // HOST:PORT, with the port that was bound.
  const std::string& address() const { return address_; }

 private:
  struct Loop;
  HttpServer(std::string address, std::unique_ptr<Loop> loop);

  std::string address_;
  std::unique_ptr<Loop> loop_;
};

// Gives the status and the body of the answer.
absl::StatusOr<HttpReply> HttpGet(const Address& server, const std::string& path,
                                  double timeout_seconds);

}  // namespace dgdmax
