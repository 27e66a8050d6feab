#include "agent/problems/group_dro.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "agent/kernels/logistic.h"
#include "agent/kernels/vectors.h"
#include "agent/net/counts.h"
#include "proto/job.pb.h"
#include "proto/outcome.pb.h"

namespace dgdmax {
namespace {

// The groups that have rows somewhere in the network.
struct Groups {
  std::vector<std::string> names;
  std::vector<double> rows;
  std::vector<int32_t> of_row;
};

absl::StatusOr<Groups> AgreeOnGroups(const Dataset& data, Network& network) {
  std::vector<double> rows(data.group_names.size());
  for (const int32_t group : data.groups) rows[group] += 1;
  RETURN_IF_ERROR(network.Sum(rows));
  if (std::ranges::any_of(data.groups, [&](int32_t group) { return rows[group] < 1; })) {
    return Failure("a neighbour sent a wrong count of a group's rows");
  }
  Groups groups;
  std::vector<int32_t> renumbered;
  for (size_t group = 0; group < rows.size(); ++group) {
    renumbered.push_back(static_cast<int32_t>(groups.rows.size()));
    if (rows[group] == 0) continue;
    groups.names.push_back(data.group_names[group]);
    groups.rows.push_back(rows[group]);
  }
  for (const int32_t group : data.groups) groups.of_row.push_back(renumbered[group]);
  return groups;
}

class GroupDro final : public ClassifierProblem {
 public:
  GroupDro(std::unique_ptr<LinearClassifier> model, Groups groups, std::unique_ptr<Prox> h,
           const v1::ProblemOptions& options, int agents)
      : ClassifierProblem(std::move(model)),
        groups_(std::move(groups)),
        h_(std::move(h)),
        on_simplex_(options.prox_h().empty()),
        agents_(agents),
        count_(static_cast<double>(groups_.rows.size())),
        beta_y_(options.has_beta_y() ? options.beta_y() : count_ / options.robustness()),
        row_losses_(classifier().rows()),
        row_slopes_(classifier().rows()),
        losses_(groups_.rows.size()),
        weights_(groups_.rows.size()),
        row_shares_(groups_.rows.size()) {}

  size_t primal_size() const override { return classifier().size(); }
  // At R = 0 the weights are fixed, and there is no dual.
  size_t dual_size() const override { return std::isinf(beta_y_) ? 0 : losses_.size(); }
  Prox& h() override { return *h_; }
  bool differs_linearly_in_y() const override { return true; }
  bool has_exact_primal() const override { return true; }

  ProblemConstants constants() const override {
    ProblemConstants constants;
    if (dual_size() > 0) constants.mu = beta_y_;
    if (!on_simplex_) return constants;
    constants.lower_bound = 0;
    constants.lipschitz = classifier().SmoothnessBound(
        agents_ / 4, agents_ * std::sqrt(dual_size()), constants.mu.value_or(0));
    return constants;
  }

  std::vector<double> Metric() const override {
    return classifier().Metric((count_ / beta_y_ + 1) / 4);
  }

  absl::StatusOr<double> Maximize(ConstSpan x, ConstSpan shift, double /*delta*/, Span y,
                                  Span gradient_x) override {
    MeasureLosses(x, agents_);
    if (!shift.empty()) AddScaled(-1, shift, losses_);
    const double value = MaximizeWeights();
    if (!y.empty()) Copy(weights_, y);
    ++counts().y;
    if (!gradient_x.empty()) WriteLossGradient(agents_, gradient_x);
    return value + classifier().AddPenalty(x, gradient_x);
  }

  absl::StatusOr<double> Gradients(ConstSpan x, ConstSpan y, Span gradient_x,
                                   Span gradient_y) override {
    MeasureLosses(x, agents_);
    Fill(1 / count_, weights_);
    for (size_t group = 0; group < y.size(); ++group) {
      weights_[group] = y[group];
      gradient_y[group] = losses_[group] - beta_y_ * (y[group] - 1 / count_);
    }
    ++counts().y;
    WriteLossGradient(agents_, gradient_x);
    return WeightedLoss() + classifier().AddPenalty(x, gradient_x);
  }

  absl::StatusOr<double> EvaluatePrimal(ConstSpan x, Network& network, Span gradient) override {
    MeasureLosses(x, 1);
    RETURN_IF_ERROR(network.Sum(losses_));
    const double value = MaximizeWeights();
    ++counts().y;
    WriteLossGradient(1, gradient);
    RETURN_IF_ERROR(network.Sum(gradient));
    return value + classifier().AddPenalty(x, gradient);
  }

  absl::Status Finish(ConstSpan x, Network& network, v1::Outcome* outcome) override {
    MeasureLosses(x, 1);
    RETURN_IF_ERROR(network.Sum(losses_));
    MaximizeWeights();
    for (size_t group = 0; group < losses_.size(); ++group) {
      v1::GroupResult* result = outcome->add_groups();
      result->set_name(groups_.names[group]);
      result->set_rows(ToCount(groups_.rows[group]));
      result->set_loss(losses_[group]);
      result->set_weight(weights_[group]);
    }
    return ClassifierProblem::Finish(x, network, outcome);
  }

 private:
  // Sets losses_ to `scale` times this agent's share of each group's mean loss.
  void MeasureLosses(ConstSpan x, double scale) {
    classifier().Margins(x, row_slopes_);
    LogisticLoss(row_slopes_, row_losses_, row_slopes_);
    Fill(0, losses_);
    for (size_t row = 0; row < row_losses_.size(); ++row) {
      losses_[groups_.of_row[row]] += row_losses_[row];
    }
    for (size_t group = 0; group < losses_.size(); ++group) {
      losses_[group] *= scale / groups_.rows[group];
    }
  }

  double MaximizeWeights() {
    Fill(1 / count_, weights_);
    if (dual_size() == 0) return WeightedLoss();
    AddScaled(1 / beta_y_, losses_, weights_);
    h_->Apply(1 / beta_y_, weights_);
    return WeightedLoss() - h_->Value(weights_);
  }

  double WeightedLoss() const {
    double value = Dot(weights_, losses_);
    for (size_t group = 0; group < dual_size(); ++group) {
      const double tilt = weights_[group] - 1 / count_;
      value -= beta_y_ / 2 * tilt * tilt;
    }
    return value;
  }

  // Follows MeasureLosses, whose slopes it uses up.
  void WriteLossGradient(double scale, Span gradient) {
    for (size_t group = 0; group < weights_.size(); ++group) {
      row_shares_[group] = scale * weights_[group] / groups_.rows[group];
    }
    for (size_t row = 0; row < row_slopes_.size(); ++row) {
      row_slopes_[row] *= row_shares_[groups_.of_row[row]];
    }
    classifier().Gradient(row_slopes_, gradient);
    ++counts().x;
  }

  Groups groups_;
  std::unique_ptr<Prox> h_;
  bool on_simplex_;
  double agents_;
  double count_;
  double beta_y_;
  std::vector<double> row_losses_;
  std::vector<double> row_slopes_;
  std::vector<double> losses_;
  std::vector<double> weights_;
  std::vector<double> row_shares_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Problem>> MakeGroupDro(std::unique_ptr<LinearClassifier> classifier,
                                                      const v1::Task& task, Network& network) {
  const v1::ProblemOptions& options = task.problem();
  const bool fixed_weights = !options.has_beta_y() && options.robustness() == 0;
  if (fixed_weights && !options.prox_h().empty()) {
    return BadInput("--prox-h has nothing to act on: at --robustness 0 the weights are fixed");
  }
  ASSIGN_OR_RETURN(Groups groups, AgreeOnGroups(classifier->data().train, network));
  const std::string usual_h = fixed_weights ? "zero" : "simplex";
  auto h = MakeProx(options.prox_h().empty() ? usual_h : options.prox_h(), groups.rows.size());
  if (!h.ok()) return At("--prox-h", h.status());
  return std::make_unique<GroupDro>(std::move(classifier), std::move(groups), *std::move(h),
                                    options, network.agents());
}

}  // namespace dgdmax
