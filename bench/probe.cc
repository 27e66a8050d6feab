// Times parts of dgdmax that its command line does not reach alone. Prints the seconds of one call.
//
//   dgdmax_probe read FILE CALLS          reads a data file
//   dgdmax_probe gradient FOLDER CALLS    the local gradient at R = 10, on arrays that bench/ wrote
//   dgdmax_probe graph NAME AGENTS        builds a graph with its weights, spectrum and tree
//   dgdmax_probe sum FOLDER CALLS         one agent of a masked sum over gRPC; see TimeMaskedSum
//   dgdmax_probe keyed-sum FOLDER CALLS   the same, with new keys before every sum

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <iostream>
#include <limits>
#include <vector>

#include "absl/strings/numbers.h"
#include "agent/links/key_agreement.h"
#include "agent/links/neighbour_links.h"
#include "agent/models/linear/linear_model.h"
#include "agent/tables/data_file.h"
#include "common/files.h"
#include "common/net/grpc_transport.h"
#include "coordinator/graph/topology.h"
#include "proto/job.pb.h"
#include "tests/support/lone_agent.h"

namespace dgdmax {
namespace {

absl::StatusOr<double> MedianSeconds(int calls, absl::FunctionRef<absl::Status()> call) {
  std::vector<double> seconds(calls);
  for (double& elapsed : seconds) {
    const auto start = std::chrono::steady_clock::now();
    RETURN_IF_ERROR(call());
    elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  std::sort(seconds.begin(), seconds.end());
  return seconds[calls / 2];
}

template <typename T>
absl::Status ReadArray(const std::string& path, std::vector<T>& array) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, size_t{1} << 32));
  array.resize(bytes.size() / sizeof(T));
  std::memcpy(array.data(), bytes.data(), array.size() * sizeof(T));
  return absl::OkStatus();
}

absl::Status WriteArray(const std::string& path, const std::vector<double>& array) {
  return WriteFileAtomically(
      path, {reinterpret_cast<const char*>(array.data()), array.size() * sizeof(double)});
}

// DRLR with the local dual, as a lone agent holds it.
ModelOrError LoadProblem(const std::string& folder, int64_t features) {
  Dataset rows;
  RETURN_IF_ERROR(ReadArray(folder + "/starts", rows.row_starts));
  RETURN_IF_ERROR(ReadArray(folder + "/columns", rows.columns));
  RETURN_IF_ERROR(ReadArray(folder + "/values", rows.values));
  RETURN_IF_ERROR(ReadArray(folder + "/signs", rows.targets));
  rows.features = features;
  rows.total_rows = rows.rows();
  LinearFit fit;
  fit.settings.set_robustness(10);
  fit.settings.set_no_intercept(true);
  LoneAgent agent;
  return MakeLinearModel(fit, {}, std::move(rows), agent.network());
}

// Leaves the gradient in the folder, where it is compared with the peer's.
absl::StatusOr<double> TimeGradient(const std::string& folder, int calls) {
  std::vector<double> x;
  RETURN_IF_ERROR(ReadArray(folder + "/point", x));
  ASSIGN_OR_RETURN(const auto problem, LoadProblem(folder, /*features=*/std::ssize(x) - 1));
  std::vector<double> gradient(x.size());
  absl::StatusOr<double> seconds = MedianSeconds(calls, [&] {
    return problem->Maximize(AsVector(x), NoEntries(), 0, NoEntries(), AsVector(gradient)).status();
  });
  RETURN_IF_ERROR(WriteArray(folder + "/gradient", gradient));
  return seconds;
}

// An agent's links with no coordinator.
class PeerLinks : public Links {
 public:
  PeerLinks(int id, Transport* transport) : links_(id, transport), transport_(transport) {}

  absl::Status Connect(const v1::Neighbourhood& place, const std::vector<std::string>& addresses) {
    NeighbourLinks::Wiring plan;
    for (const v1::Neighbour& neighbour : place.neighbours()) {
      plan.ids.push_back(neighbour.id());
      plan.addresses.push_back(addresses[neighbour.id()]);
    }
    links_.Connect(plan);
    return WaitUntil([&] { return links_.all_open(); });
  }

  void Send(int slot, uint64_t tag, const Payload& payload) override {
    links_.Send(slot, tag, payload);
  }

  absl::Status Receive(int slot, LinkMessage* message) override {
    return WaitUntil([&] { return links_.Take(slot, message); });
  }

  absl::Status Flush() override {
    return WaitUntil([&] { return !transport_->HasUnsent(); });
  }

 private:
  absl::Status WaitUntil(absl::FunctionRef<bool()> done) {
    const double deadline = transport_->Now() + 60;
    while (!done()) {
      if (const auto& broken = links_.broken()) return Failure("a link failed: ", broken->reason);
      if (transport_->Now() >= deadline) return Failure("the neighbours are silent");
      if (Event event; transport_->Next(deadline, &event)) links_.Handle(event);
    }
    return absl::OkStatus();
  }

  NeighbourLinks links_;
  Transport* const transport_;
};

// Prints its address, then reads its id, the number of agents and their addresses. Adds the
// folder's terms-ID over its graph.edges, and leaves the total in sum-ID. Calls follow each other
// with no gap, so each takes a whole pass up and down the tree.
absl::StatusOr<double> TimeMaskedSum(const std::string& folder, int calls, bool new_keys) {
  const auto transport = MakeGrpcTransport(std::nullopt, /*insecure=*/false);
  ASSIGN_OR_RETURN(const std::string address, transport->Listen("127.0.0.1:0", Service::kPeer));
  std::cout << address << '\n' << std::flush;
  int id = -1;
  int agents = 0;
  std::cin >> id >> agents;
  if (id < 0 || id >= agents) return BadInput("expected an id and the number of agents");
  std::vector<std::string> addresses(agents);
  for (std::string& each : addresses) std::cin >> each;
  v1::GraphOptions options;
  options.set_topology(folder + "/graph.edges");
  options.set_agents(agents);
  ASSIGN_OR_RETURN(const Topology topology, BuildTopology(options, /*seed=*/0));

  std::vector<double> terms;
  RETURN_IF_ERROR(ReadArray(absl::StrCat(folder, "/terms-", id), terms));
  PeerLinks links(id, transport.get());
  RETURN_IF_ERROR(links.Connect(topology.agents[id], addresses));
  Network network(topology.agents[id], &links);
  std::vector<double> sum;
  int agreements = 0;
  absl::StatusOr<double> seconds = MedianSeconds(calls, [&] {
    if (new_keys || !network.masked()) {
      RETURN_IF_ERROR(AgreeOnMasks(absl::StrCat(++agreements), /*own=*/nullptr, network));
    }
    sum = terms;
    return network.Sum(Purpose::kGradient, sum);
  });
  RETURN_IF_ERROR(seconds.status());
  RETURN_IF_ERROR(WriteArray(absl::StrCat(folder, "/sum-", id), sum));
  // Leaving now would cut the links of agents that are still adding.
  std::cout << "done\n" << std::flush;
  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
  return seconds;
}

absl::StatusOr<double> RunProbe(const std::vector<std::string>& words) {
  int count = 0;
  if (words.size() != 3 || !absl::SimpleAtoi(words[2], &count) || count < 1) {
    return BadInput("usage: dgdmax_probe read|gradient|graph|sum|keyed-sum SUBJECT COUNT");
  }
  if (words[0] == "gradient") return TimeGradient(words[1], count);
  if (words[0] == "sum") return TimeMaskedSum(words[1], count, /*new_keys=*/false);
  if (words[0] == "keyed-sum") return TimeMaskedSum(words[1], count, /*new_keys=*/true);
  if (words[0] == "read") {
    return MedianSeconds(count, [&] { return ReadDataFile({words[1]}, {}).status(); });
  }
  if (words[0] != "graph") return BadInput("there is no probe ", Quoted(words[0]));
  v1::GraphOptions options;
  options.set_topology(words[1]);
  options.set_agents(count);
  return MedianSeconds(1, [&] { return BuildTopology(options, /*seed=*/0).status(); });
}

}  // namespace
}  // namespace dgdmax

int main(int argc, char** argv) {
  const absl::StatusOr<double> seconds = dgdmax::RunProbe({argv + 1, argv + argc});
  if (!seconds.ok()) {
    std::fprintf(stderr, "%s\n", dgdmax::LocalMessage(seconds.status()).c_str());
    return 1;
  }
  std::printf("%.9g\n", *seconds);
  return 0;
}
