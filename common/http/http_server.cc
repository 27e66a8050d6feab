#include "common/http/http_server.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <event2/thread.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <deque>
#include <thread>

#include "absl/time/time.h"
#include "common/net/sockets.h"
#include "common/process/clock.h"

namespace dgdmax {
namespace {

// Past this many, the oldest client is dropped: the run needs the file descriptors more.
constexpr size_t kMostHttpClients = 128;
constexpr double kHttpClientSeconds = 30;
constexpr size_t kLongestHttpTarget = 8 << 10;
constexpr size_t kLongestHttpHead = 32 << 10;
constexpr size_t kLongestHttpBody = 128 << 10;

template <typename T>
using EventOwner = std::unique_ptr<T, void (*)(T*)>;

EventOwner<event_base> MakeEventBase() {
  // With its locks on, libevent lets another thread end a loop.
  static const bool has_locks = evthread_use_pthreads() == 0;
  EventOwner<event_base> base(event_base_new(), event_base_free);
  DGDMAX_CHECK(has_locks && base != nullptr);
  return base;
}

HttpReply Route(evhttp_request* request, const HttpRoutes& routes) {
  if (std::strlen(evhttp_request_get_uri(request)) > kLongestHttpTarget) return {.status = 414};
  if ((evhttp_request_get_command(request) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD)) == 0) {
    return {.status = 405, .body = "this listener is read-only\n"};
  }
  const char* path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
  const auto route = routes.find(path == nullptr ? "" : path);
  return route == routes.end() ? HttpReply{.status = 404, .body = "not found\n"} : route->second();
}

void AnswerRequest(evhttp_request* request, void* routes) {
  const HttpReply reply = Route(request, *static_cast<HttpRoutes*>(routes));
  evkeyvalq* headers = evhttp_request_get_output_headers(request);
  evhttp_add_header(headers, "Allow", "GET, HEAD");
  evhttp_add_header(headers, "Cache-Control", "no-store");
  evhttp_add_header(headers, "Connection", "close");
  evhttp_add_header(headers, "Content-Length", absl::StrCat(reply.body.size()).c_str());
  evhttp_add_header(headers, "Content-Type", reply.content_type.c_str());
  evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
  if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD) {
    evbuffer_add(evhttp_request_get_output_buffer(request), reply.body.data(), reply.body.size());
  }
  evhttp_send_reply(request, reply.status, nullptr, nullptr);
}

// libevent would keep an endless line, and whatever a client sends after its answer.
void DiscardExcess(evbuffer* input, const evbuffer_cb_info* /*change*/, void* /*unused*/) {
  if (evbuffer_get_length(input) > 2 * kLongestHttpBody) evbuffer_drain(input, kLongestHttpBody);
}

}  // namespace

struct HttpServer::Loop {
  struct Client {
    bufferevent* connection;
    double deadline;
  };

  ~Loop() {
    event_base_loopexit(base.get(), nullptr);
    if (thread.joinable()) thread.join();
    while (!clients.empty()) DropOldest();
  }

  // The added reference keeps the socket open after the answer. Closing it with a request's body
  // unread would reset the connection, and could lose the answer.
  static bufferevent* Admit(event_base* base, void* self) {
    Loop& loop = *static_cast<Loop*>(self);
    if (loop.clients.size() == kMostHttpClients) loop.DropOldest();
    bufferevent* connection = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    bufferevent_incref(connection);
    evbuffer_add_cb(bufferevent_get_input(connection), DiscardExcess, nullptr);
    loop.clients.push_back({connection, MonotonicSeconds() + kHttpClientSeconds});
    return connection;
  }

  static void DropOverdue(int /*socket*/, int16_t /*events*/, void* self) {
    Loop& loop = *static_cast<Loop*>(self);
    while (!loop.clients.empty() && loop.clients[0].deadline < MonotonicSeconds()) {
      loop.DropOldest();
    }
  }

  void DropOldest() {
    bufferevent* connection = clients.front().connection;
    clients.pop_front();
    bufferevent_trigger_event(connection, BEV_EVENT_READING | BEV_EVENT_TIMEOUT, 0);
    // libevent would close the socket only after it has accepted all who wait.
    const int socket = bufferevent_getfd(connection);
    bufferevent_setfd(connection, -1);
    close(socket);
    bufferevent_decref(connection);
  }

  void Serve(int socket) const {
    evconnlistener* listener = evconnlistener_new(
        base.get(), nullptr, nullptr, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, socket);
    // With no file descriptor to spare, the listener stays readable and the loop would spin.
    evconnlistener_set_error_cb(listener, [](evconnlistener*, void*) { usleep(50'000); });
    evhttp_bind_listener(http.get(), listener);
  }

  HttpRoutes routes;
  EventOwner<event_base> base = MakeEventBase();
  EventOwner<evhttp> http{evhttp_new(base.get()), evhttp_free};
  EventOwner<event> sweep{event_new(base.get(), -1, EV_PERSIST, DropOverdue, this), event_free};
  std::deque<Client> clients;
  std::thread thread;
};

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const std::string& address,
                                                              HttpRoutes routes) {
  constexpr timeval kSweepInterval = {.tv_sec = 1};
  ASSIGN_OR_RETURN(Address bound, Address::Parse(address));
  auto loop = std::make_unique<Loop>();
  RETURN_IF_ERROR(ListenOn(&bound, [&](int socket) { loop->Serve(socket); }));
  loop->routes = std::move(routes);
  evhttp* http = loop->http.get();
  // Every method reaches Route, which names the allowed ones.
  evhttp_set_allowed_methods(http, UINT16_MAX);
  evhttp_set_max_headers_size(http, kLongestHttpHead);
  evhttp_set_max_body_size(http, kLongestHttpBody);
  evhttp_set_bevcb(http, Loop::Admit, loop.get());
  evhttp_set_gencb(http, AnswerRequest, &loop->routes);
  event_add(loop->sweep.get(), &kSweepInterval);
  loop->thread = std::thread([base = loop->base.get()] {
    // libevent's writes to a client that has gone would otherwise end the program.
    sigset_t broken_pipe;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);
    event_base_dispatch(base);
  });
  return std::unique_ptr<HttpServer>(new HttpServer(bound.ToString(), std::move(loop)));
}

HttpServer::HttpServer(std::string address, std::unique_ptr<Loop> loop)
    : address_(std::move(address)), loop_(std::move(loop)) {}

HttpServer::~HttpServer() = default;

absl::StatusOr<HttpReply> HttpGet(const Address& server, const std::string& path,
                                  double timeout_seconds) {
  struct Exchange {
    EventOwner<event_base> base = MakeEventBase();
    HttpReply reply{.status = 0};
  } exchange;
  const auto keep_reply = [](evhttp_request* request, void* target) {
    auto& [base, reply] = *static_cast<Exchange*>(target);
    event_base_loopexit(base.get(), nullptr);
    if (request == nullptr) return;
    reply.status = evhttp_request_get_response_code(request);
    evbuffer* body = evhttp_request_get_input_buffer(request);
    reply.body.resize(evbuffer_get_length(body));
    evbuffer_remove(body, reply.body.data(), reply.body.size());
  };
  const timeval timeout = absl::ToTimeval(absl::Seconds(timeout_seconds));
  const std::string host = server.ToString();
  // libevent dials only the first address of a name.
  for (const int family : {AF_INET, AF_INET6}) {
    const EventOwner<evhttp_connection> connection(
        evhttp_connection_base_new(exchange.base.get(), nullptr, server.host.c_str(), server.port),
        evhttp_connection_free);
    evhttp_connection_set_family(connection.get(), family);
    evhttp_connection_set_timeout_tv(connection.get(), &timeout);
    evhttp_request* request = evhttp_request_new(keep_reply, &exchange);
    evhttp_add_header(evhttp_request_get_output_headers(request), "Host", host.c_str());
    evhttp_make_request(connection.get(), request, EVHTTP_REQ_GET, path.c_str());
    event_base_dispatch(exchange.base.get());
    if (exchange.reply.status != 0) return exchange.reply;
  }
  return Failure("no HTTP answer from ", host);
}

}  // namespace dgdmax
