#include "agent/methods/baselines/estimators.h"

#include "agent/methods/baselines/row_sampler.h"

namespace dgdmax {
namespace {

class ExactGradient final : public GradientEstimator {
 public:
  explicit ExactGradient(Problem& problem) : problem_(problem) {}

  absl::Status Estimate(int64_t /*round*/, VectorIn z, VectorRef gradient) override {
    const ProblemShape& shape = problem_.shape();
    return problem_.Gradients(z.head(shape.primal), z.tail(shape.dual), gradient.head(shape.primal),
                              gradient.tail(shape.dual));
  }

 private:
  Problem& problem_;
};

// What both estimators need: a sample, its rows' factors, and the sum of terms that they make.
class SampledGradient : public GradientEstimator {
 public:
  SampledGradient(int64_t batch, SampleSource source, Problem& problem)
      : sum_(*problem.finite_sum()),
        sampler_(source, sum_.rows(), batch),
        scale_(static_cast<double>(sum_.rows()) / static_cast<double>(batch)),
        factors_(batch, sum_.factors_per_row()),
        change_(factors_),
        terms_(problem.shape().primal + problem.shape().dual),
        rows_part_(Vector::Zero(terms_.size())) {}

 protected:
  FiniteSum& sum_;
  RowSampler sampler_;
  // Makes a sample's sum an unbiased estimate of all rows'.
  const double scale_;
  Matrix factors_;
  Matrix change_;
  Vector terms_;
  // The estimator's own sum over all rows.
  Vector rows_part_;
};

// v = v_last + n / B sum over the sample of (term at z - term at z_last), and now and then the
// exact gradient.
class Spider final : public SampledGradient {
 public:
  Spider(int64_t batch, bool restarts_at_random, SampleSource source, Problem& problem)
      : SampledGradient(batch, source, problem),
        exact_(problem),
        restarts_at_random_(restarts_at_random),
        period_((sum_.rows() + batch - 1) / batch),
        last_z_(rows_part_) {}

  absl::Status Estimate(int64_t round, VectorIn z, VectorRef gradient) override {
    gradient.setZero();
    sum_.AddRest(z, gradient);
    const bool restarts = restarts_at_random_ ? sampler_.CommonUniform(round) * (1 + scale_) < 1
                                              : round % period_ == 0;
    if (round == 0 || restarts) {
      RETURN_IF_ERROR(exact_.Estimate(round, z, rows_part_));
      rows_part_ -= gradient;
    } else {
      const SomeRows rows = sampler_.Draw(round);
      sum_.RowFactors(z, rows, change_);
      sum_.RowFactors(last_z_, rows, factors_);
      change_ -= factors_;
      sum_.SumTerms(rows, change_, terms_);
      rows_part_ += scale_ * terms_;
    }
    last_z_ = z;
    gradient += rows_part_;
    return absl::OkStatus();
  }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("spider_sum", rows_part_);
    visitor.Visit("spider_point", last_z_);
  }

 private:
  ExactGradient exact_;
  const bool restarts_at_random_;
  const int64_t period_;
  Vector last_z_;
};

// v = sum of all rows' stored terms + n / B sum over the sample of (term at z - stored term). The
// sample's terms then replace the stored ones.
class Saga final : public SampledGradient {
 public:
  Saga(int64_t batch, SampleSource source, Problem& problem)
      : SampledGradient(batch, source, problem),
        stored_(Matrix::Zero(sum_.rows(), sum_.factors_per_row())) {}

  absl::Status Estimate(int64_t round, VectorIn z, VectorRef gradient) override {
    if (round == 0) {
      sum_.RowFactors(z, sampler_.all_rows(), stored_);
      sum_.SumTerms(sampler_.all_rows(), stored_, rows_part_);
      gradient = rows_part_;
    } else {
      const SomeRows rows = sampler_.Draw(round);
      sum_.RowFactors(z, rows, factors_);
      for (Index k = 0; k < factors_.rows(); ++k) {
        change_.row(k) = factors_.row(k) - stored_.row(rows[k]);
        stored_.row(rows[k]) = factors_.row(k);
      }
      sum_.SumTerms(rows, change_, terms_);
      gradient = rows_part_ + scale_ * terms_;
      rows_part_ += terms_;
    }
    sum_.AddRest(z, gradient);
    return absl::OkStatus();
  }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("saga_sum", rows_part_);
    visitor.Visit("saga_factors", stored_);
  }

 private:
  Matrix stored_;
};

}  // namespace

std::unique_ptr<GradientEstimator> MakeEstimator(const v1::MethodOptions& options,
                                                 SampleSource source, Problem& problem) {
  const int64_t batch = options.batch_size();
  if (!options.has_batch_size() || batch >= problem.finite_sum()->rows()) {
    return std::make_unique<ExactGradient>(problem);
  }
  if (options.estimator() == v1::ESTIMATOR_SAGA)
    return std::make_unique<Saga>(batch, source, problem);
  return std::make_unique<Spider>(batch, options.method() == v1::METHOD_KIND_DREAM, source,
                                  problem);
}

}  // namespace dgdmax
