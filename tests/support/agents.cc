#include "tests/support/agents.h"

#include <algorithm>
#include <atomic>
#include <mutex>

#include "agent/links/neighbour_links.h"
#include "common/net/memory_transport.h"
#include "proto/job.pb.h"

namespace dgdmax {
namespace {

// Keeps the first error, and lets all agents wait for each other.
class Company {
 public:
  explicit Company(int size) : size_(size) {}

  void Report(const absl::Status& status) {
    const std::lock_guard lock(mutex_);
    error_.Update(status);
  }

  absl::Status error() {
    const std::lock_guard lock(mutex_);
    return error_;
  }

  void Meet(int meeting, const FiberPool& pool) {
    ++arrivals_;
    while (arrivals_ < meeting * size_) FiberPool::Park(pool.Now() + 1e-4);
  }

 private:
  const int size_;
  std::atomic<int> arrivals_ = 0;
  std::mutex mutex_;
  absl::Status error_;
};

// An agent's links with no coordinator.
class BareLinks : public Links {
 public:
  BareLinks(int id, Transport* transport, Company* company)
      : links_(id, transport), transport_(transport), company_(company) {}

  absl::Status Connect(const v1::Neighbourhood& place) {
    NeighbourLinks::Wiring plan;
    for (const v1::Neighbour& neighbour : place.neighbours()) {
      plan.ids.push_back(neighbour.id());
      plan.addresses.push_back(absl::StrCat(neighbour.id()));
    }
    links_.Connect(plan);
    while (!links_.all_open()) RETURN_IF_ERROR(Pump());
    return absl::OkStatus();
  }

  void Send(int slot, uint64_t tag, const Payload& payload) override {
    links_.Send(slot, tag, payload);
  }

  absl::Status Receive(int slot, LinkMessage* message) override {
    while (!links_.Take(slot, message)) RETURN_IF_ERROR(Pump());
    if (!damage_) return absl::OkStatus();
    message->payload = Payload::Copy(message->payload.bytes());
    for (double& number : message->payload.numbers()) {
      if (!damage_->replaces || number == *damage_->replaces) number = damage_->value;
    }
    if (!damage_->replaces) damage_.reset();
    return absl::OkStatus();
  }

  void Expect(const Damage& damage) { damage_ = damage; }

  absl::Status Flush() override { return absl::OkStatus(); }

 private:
  absl::Status Pump() {
    Event event;
    if (!transport_->Next(transport_->Now() + 0.01, &event)) return company_->error();
    links_.Handle(event);
    return absl::OkStatus();
  }

  NeighbourLinks links_;
  Transport* const transport_;
  Company* const company_;
  std::optional<Damage> damage_;
};

}  // namespace

Topology NamedTopology(const std::string& name, int agents) {
  v1::GraphOptions options;
  options.set_topology(name);
  options.set_agents(agents);
  return BuildTopology(options, /*seed=*/0).value();
}

absl::Status RunAgents(const Topology& topology, const std::function<absl::Status(Network&)>& agent,
                       int threads, const std::optional<Damage>& damage,
                       const std::function<void(Purpose)>& see_purpose) {
  FiberPool pool({.threads = threads, .simulated_time = threads == 1});
  MemoryHub hub(&pool);
  Company company(topology.size());
  for (const v1::Neighbourhood& place : topology.agents) {
    pool.Add(place.rank() % threads, [&] {
      const std::unique_ptr<Transport> transport = hub.Join();
      company.Report(transport->Listen(absl::StrCat(place.id()), Service::kPeer).status());
      company.Meet(1, pool);
      BareLinks links(place.id(), transport.get(), &company);
      Network network(place, &links, [&](Purpose first_used) {
        see_purpose(first_used);
        if (damage && first_used == damage->purpose && !network.is_root()) links.Expect(*damage);
        return absl::OkStatus();
      });
      const absl::Status connected = links.Connect(place);
      company.Report(connected.ok() ? agent(network) : connected);
      company.Meet(2, pool);
    });
  }
  pool.Run();
  return company.error();
}

}  // namespace dgdmax
