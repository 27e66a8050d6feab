#include "agent/problem/prox.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "agent/kernels/simplex.h"

namespace dgdmax {
namespace {

// The 2-norm, also where the squares would overflow or vanish.
double GuardedNorm(VectorIn point) {
  const double norm = point.norm();
  return (norm > 1e-140 && norm < 1e140) || point.size() == 0 ? norm : point.hypotNorm();
}

class ElasticNet final : public Prox {
 public:
  ElasticNet(double l1, double l2, Index size) : l1_(l1), l2_(l2), size_(size) {}

  void Apply(double step, VectorRef point) override {
    Shrink(Eigen::ArrayXd::Constant(size_, step), point);
  }

  void ApplyScaled(VectorIn steps, VectorRef point) override {
    Shrink(steps.head(size_).array(), point);
  }

  double Value(VectorIn point) const override {
    if (is_zero()) return 0;
    const auto u = point.head(size_).array();
    return (l1_ * u.abs() + l2_ / 2 * u * u).sum();
  }

  bool separable() const override { return true; }
  bool is_zero() const override { return l1_ == 0 && l2_ == 0; }
  Index kinked() const override { return l1_ > 0 ? size_ : 0; }

  std::optional<Ridge> ridge() const override {
    return l1_ > 0 ? std::nullopt : std::optional(Ridge{l2_, l2_ > 0 ? size_ : 0});
  }

 private:
  void Differentiate(VectorIn steps, VectorIn /*point*/, VectorIn image,
                     ProxSlope& slope) const override {
    auto diagonal = slope.diagonal.head(size_).array();
    diagonal = (1 + l2_ * steps.head(size_).array()).inverse();
    if (l1_ > 0) diagonal = (image.head(size_).array() == 0).select(0, diagonal);
  }

  void Shrink(const auto& steps, VectorRef point) const {
    if (is_zero()) return;
    auto u = point.head(size_).array();
    u = (u - u.max(-l1_ * steps).min(l1_ * steps)) / (1 + l2_ * steps);
  }

  double l1_;
  double l2_;
  Index size_;
};

// `weight` times the sum of the 2-norms of consecutive groups of coordinates.
class GroupLasso final : public Prox {
 public:
  GroupLasso(double weight, std::vector<size_t> group_sizes)
      : weight_(weight), group_sizes_(std::move(group_sizes)) {}

  void Apply(double step, VectorRef point) override {
    const double threshold = step * weight_;
    for (size_t first = 0; const size_t size : group_sizes_) {
      auto group = point.segment(std::exchange(first, first + size), size);
      const double norm = GuardedNorm(group);
      if (norm <= threshold) {
        group.setZero();
      } else {
        group *= 1 - threshold / norm;
      }
    }
  }

  double Value(VectorIn point) const override {
    double sum = 0;
    for (size_t first = 0; const size_t size : group_sizes_) {
      sum += GuardedNorm(point.segment(std::exchange(first, first + size), size));
    }
    return weight_ * sum;
  }

 private:
  void Differentiate(VectorIn steps, VectorIn point, VectorIn /*image*/,
                     ProxSlope& slope) const override {
    for (Index first = 0; const Index size : group_sizes_) {
      const double norm = GuardedNorm(point.segment(first, size));
      const double shrinking = steps[0] * weight_ / norm;
      const bool kept = shrinking < 1;
      slope.diagonal.segment(first, size).setConstant(kept ? 1 - shrinking : 0);
      if (kept) {
        slope.direction.segment(first, size) = point.segment(first, size) / norm;
        slope.blocks.push_back({first, size, shrinking});
      }
      first += size;
    }
  }

  double weight_;
  std::vector<size_t> group_sizes_;
};

// Either bound may be infinite.
class Box final : public Prox {
 public:
  Box(double lower, double upper, Index size) : lower_(lower), upper_(upper), size_(size) {}

  void Apply(double /*step*/, VectorRef point) override {
    point.head(size_) = point.head(size_).cwiseMax(lower_).cwiseMin(upper_);
  }

  bool separable() const override { return true; }
  Index kinked() const override { return lower_ == 0 ? size_ : 0; }

 private:
  void Differentiate(VectorIn /*steps*/, VectorIn point, VectorIn image,
                     ProxSlope& slope) const override {
    slope.diagonal.head(size_) = point.head(size_).cwiseEqual(image.head(size_)).cast<double>();
  }

  double lower_;
  double upper_;
  Index size_;
};

// A set of some extent, such as a ball of a radius, known by the projection onto it.
class ConvexSet final : public Prox {
 public:
  using Projection = void (*)(Span point, double extent);

  // Changes the identity into the projection's derivative, on as many coordinates as it is given.
  using Derivative = void (*)(VectorIn point, VectorIn image, ProxSlope& slope);

  ConvexSet(Projection project, Derivative derivative, double extent, size_t size)
      : project_(project), derivative_(derivative), extent_(extent), size_(size) {}

  void Apply(double /*step*/, VectorRef point) override {
    project_(Numbers(point.head(size_)), extent_);
  }

 private:
  void Differentiate(VectorIn /*steps*/, VectorIn point, VectorIn image,
                     ProxSlope& slope) const override {
    derivative_(point.head(size_), image.head(size_), slope);
  }

  Projection project_;
  Derivative derivative_;
  double extent_;
  size_t size_;
};

void ProjectOntoL2Ball(Span point, double radius) {
  auto u = AsVector(point);
  if (const double norm = GuardedNorm(u); !(norm <= radius)) u = u / norm * radius;
}

void SlopeOfL2Ball(VectorIn point, VectorIn image, ProxSlope& slope) {
  if (point == image) return;
  const double norm = GuardedNorm(point);
  const double shrinking = GuardedNorm(image) / norm;
  slope.diagonal.head(point.size()).setConstant(shrinking);
  slope.direction.head(point.size()) = point / norm;
  slope.blocks.push_back({0, point.size(), -shrinking});
}

// The image moves within its face.
void SlopeOfSimplex(VectorIn /*point*/, VectorIn image, ProxSlope& slope) {
  auto signs = slope.direction.head(image.size());
  signs = image.cwiseSign();
  slope.diagonal.head(image.size()) = signs.cwiseAbs();
  slope.blocks.push_back({0, image.size(), -1 / std::max(signs.squaredNorm(), 1.0)});
}

void SlopeOfL1Ball(VectorIn point, VectorIn image, ProxSlope& slope) {
  if (point != image) SlopeOfSimplex(point, image, slope);
}

class CappedSimplex final : public Prox {
 public:
  CappedSimplex(double cap, Index size) : cap_(cap), size_(size), kinks_(2 * size) {}

  // The mass above a level falls linearly between the levels at which an entry meets 0 or the cap.
  void Apply(double /*step*/, VectorRef point) override {
    auto u = point.head(size_).array();
    if (!u.allFinite()) return;
    kinks_ << u, u - cap_;
    std::ranges::sort(Numbers(kinks_));
    const auto mass = [&](double level) { return (u - level).max(0.0).min(cap_).sum(); };
    const double* high = std::partition_point(kinks_.data() + 1, kinks_.data() + kinks_.size() - 1,
                                              [&](double level) { return mass(level) > 1; });
    const double most = mass(high[-1]);
    const double least = mass(*high);
    const double share = most > least ? (1 - least) / (most - least) : 0;
    u = (u - *high + share * (*high - high[-1])).max(0.0).min(cap_);
  }

 private:
  void Differentiate(VectorIn /*steps*/, VectorIn /*point*/, VectorIn image,
                     ProxSlope& slope) const override {
    const auto u = image.head(size_).array();
    slope.diagonal.head(size_) = (u > 0 && u < cap_).cast<double>();
    slope.direction.head(size_) = slope.diagonal.head(size_);
    slope.blocks.push_back({0, size_, -1 / std::max(slope.diagonal.head(size_).sum(), 1.0)});
  }

  double cap_;
  Index size_;
  Vector kinks_;
};

using TermOrError = absl::StatusOr<std::unique_ptr<Prox>>;

constexpr double kUnbounded = std::numeric_limits<double>::infinity();

TermOrError CheckedElasticNet(double l1, double l2, size_t size) {
  if (l1 < 0 || l2 < 0 || std::isinf(l1) || std::isinf(l2)) {
    return BadInput("a weight must be finite and at least 0");
  }
  return ElasticNetTerm(l1, l2, size);
}

TermOrError CheckedBox(double lower, double upper, size_t size) {
  if (lower > upper || lower == kUnbounded || upper == -kUnbounded) {
    return BadInput("no number lies between LOWER and UPPER");
  }
  return std::make_unique<Box>(lower, upper, size);
}

template <ConvexSet::Projection kProject, ConvexSet::Derivative kDerivative>
TermOrError CheckedSet(ConstSpan numbers, size_t size) {
  const double extent = numbers.empty() ? 1 : numbers[0];
  if (extent <= 0 || std::isinf(extent)) return BadInput("its number must be finite and above 0");
  return std::make_unique<ConvexSet>(kProject, kDerivative, extent, size);
}

TermOrError CheckedGroupLasso(ConstSpan numbers, size_t size) {
  const double weight = numbers[0];
  if (weight < 0 || std::isinf(weight)) return BadInput("a weight must be finite and at least 0");
  std::vector<size_t> groups;
  for (const double group : numbers.subspan(1)) {
    if (group < 1 || group > static_cast<double>(size) || group != std::floor(group)) {
      return BadInput("a group's size must be a whole number from 1 to ", size);
    }
    groups.push_back(static_cast<size_t>(group));
  }
  if (const size_t first = groups[0]; groups.size() == 1) {
    groups.assign(size / first, first);
    if (size % first != 0) groups.push_back(size % first);
  }
  const size_t covered = std::accumulate(groups.begin(), groups.end(), size_t{0});
  if (covered != size) return BadInput("the groups hold ", covered, " coordinates, not ", size);
  return std::make_unique<GroupLasso>(weight, groups);
}

struct TermSyntax {
  const char* name;
  const char* parameters;
  size_t fewest_numbers;
  size_t most_numbers;
  TermOrError (*make)(ConstSpan numbers, size_t size);
};

constexpr std::array<TermSyntax, 10> kTermSyntax = {{
    {"zero", "", 0, 0, [](ConstSpan, size_t size) { return CheckedElasticNet(0, 0, size); }},
    {"l1", ":C", 1, 1, [](ConstSpan c, size_t size) { return CheckedElasticNet(c[0], 0, size); }},
    {"squared-l2", ":C", 1, 1,
     [](ConstSpan c, size_t size) { return CheckedElasticNet(0, c[0], size); }},
    {"elastic-net", ":C1,C2", 2, 2,
     [](ConstSpan c, size_t size) { return CheckedElasticNet(c[0], c[1], size); }},
    {"group-lasso", ":C,SIZE[,SIZE...]", 2, std::numeric_limits<size_t>::max(), CheckedGroupLasso},
    {"box", ":LOWER,UPPER", 2, 2,
     [](ConstSpan bounds, size_t size) { return CheckedBox(bounds[0], bounds[1], size); }},
    {"non-negative", "", 0, 0,
     [](ConstSpan, size_t size) { return CheckedBox(0, kUnbounded, size); }},
    {"l2-ball", "[:RADIUS]", 0, 1, CheckedSet<ProjectOntoL2Ball, SlopeOfL2Ball>},
    {"l1-ball", "[:RADIUS]", 0, 1, CheckedSet<ProjectOntoL1Ball, SlopeOfL1Ball>},
    {"simplex", "[:SUM]", 0, 1, CheckedSet<ProjectOntoSimplex, SlopeOfSimplex>},
}};

TermOrError ParseTerm(const std::string& text, size_t size) {
  const size_t colon = text.find(':');
  const std::string name = text.substr(0, colon);
  const auto* syntax =
      std::ranges::find_if(kTermSyntax, [&](const TermSyntax& term) { return name == term.name; });
  if (syntax == kTermSyntax.end()) {
    std::string known;
    for (const TermSyntax& term : kTermSyntax) {
      absl::StrAppend(&known, " ", term.name, term.parameters);
    }
    return BadInput("it is none of:", known);
  }
  std::vector<double> numbers;
  if (colon != std::string::npos) {
    for (const absl::string_view word : absl::StrSplit(text.substr(colon + 1), ',')) {
      if (!absl::SimpleAtod(word, &numbers.emplace_back()) || std::isnan(numbers.back())) {
        return BadInput(Quoted(std::string(word)), " is not a number");
      }
    }
  }
  if (numbers.size() < syntax->fewest_numbers || numbers.size() > syntax->most_numbers) {
    return BadInput("write it as ", syntax->name, syntax->parameters);
  }
  return syntax->make(numbers, size);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Prox>> MakeProx(const std::string& text, size_t size,
                                               const char* source) {
  return At(absl::StrCat(source, ": the term ", Quoted(text)),
            ParseTerm(text.empty() ? "zero" : text, size));
}

std::unique_ptr<Prox> ElasticNetTerm(double l1, double l2, size_t size) {
  return std::make_unique<ElasticNet>(l1, l2, size);
}

std::unique_ptr<Prox> SimplexTerm(double total, size_t size) {
  return std::make_unique<ConvexSet>(ProjectOntoSimplex, SlopeOfSimplex, total, size);
}

std::unique_ptr<Prox> CappedSimplexTerm(double cap, size_t size) {
  return std::make_unique<CappedSimplex>(cap, size);
}

}  // namespace dgdmax
