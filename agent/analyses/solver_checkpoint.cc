#include "agent/analyses/solver_checkpoint.h"

#include <map>

#include "common/checkpoint_store.h"

namespace dgdmax {
namespace {

class StateSaver : public StateVisitor {
 public:
  void Visit(const std::string& name, Numbers values) override {
    v1::AgentCheckpoint::Vector& vector = *header.add_vectors();
    vector.set_name(name);
    vector.set_size(values.size());
    body_bytes += values.size_bytes();
    if (file != nullptr) file->append(reinterpret_cast<char*>(values.data()), values.size_bytes());
  }

  void Visit(const std::string& name, int64_t& value) override {
    v1::AgentCheckpoint::Integer& integer = *header.add_integers();
    integer.set_name(name);
    integer.set_value(value);
  }

  v1::AgentCheckpoint header;
  size_t body_bytes = 0;
  // Where the vectors go, if anywhere.
  std::string* file = nullptr;
};

class StateRestorer : public StateVisitor {
 public:
  StateRestorer(const v1::AgentCheckpoint& header, std::string_view body) {
    for (const auto& integer : header.integers())
      integers_.emplace(integer.name(), integer.value());
    for (const auto& vector : header.vectors()) {
      if (vector.size() > body.size() / sizeof(double)) break;
      vectors_.emplace(vector.name(), body.substr(0, vector.size() * sizeof(double)));
      body.remove_prefix(vector.size() * sizeof(double));
    }
  }

  void Visit(const std::string& name, Numbers values) override {
    const std::string_view bytes = Take(vectors_, name);
    Require(name, bytes.size() == values.size_bytes());
    bytes.copy(reinterpret_cast<char*>(values.data()), values.size_bytes());
  }

  void Visit(const std::string& name, int64_t& value) override {
    // Counters must be able to go on without overflowing.
    constexpr int64_t kLargest = int64_t{1} << 62;
    value = Take(integers_, name);
    Require(name, -kLargest < value && value < kLargest);
  }

  void VisitOrZero(const std::string& name, int64_t& value) override {
    value = 0;
    if (integers_.contains(name)) Visit(name, value);
  }

  void Require(const std::string& name, bool sound) override {
    if (!sound)
      status.Update(BadInput("the checkpoint's ", Quoted(name), " does not fit this job"));
  }

  absl::Status status;

 private:
  // Entries of one name are taken in the order in which they were saved.
  template <typename Value>
  Value Take(std::multimap<std::string, Value>& entries, const std::string& name) {
    const auto entry = entries.lower_bound(name);
    if (entry != entries.end() && entry->first == name) return entries.extract(entry).mapped();
    status.Update(BadInput("the checkpoint lacks ", Quoted(name), ", which this method needs"));
    return {};
  }

  std::multimap<std::string, std::string_view> vectors_;
  std::multimap<std::string, int64_t> integers_;
};

}  // namespace

std::string EncodeSolver(Solver& solver, v1::AgentCheckpoint header) {
  StateSaver saver;
  saver.header = std::move(header);
  *saver.header.mutable_point() = solver.PointSoFar();
  saver.header.set_data_fingerprint(solver.data_fingerprint());
  solver.VisitState(saver);
  return EncodeCheckpoint(saver.header, saver.body_bytes, [&](std::string& file) {
    StateSaver writer;
    writer.file = &file;
    solver.VisitState(writer);
  });
}

absl::Status RestoreSolver(const v1::AgentCheckpoint& header, std::string_view body,
                           Solver& solver) {
  StateRestorer restorer(header, body);
  absl::Status restored = solver.Restore(restorer);
  RETURN_IF_ERROR(restorer.status);
  return restored;
}

}  // namespace dgdmax
