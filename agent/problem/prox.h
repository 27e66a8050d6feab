#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/kernels/vector.h"

namespace dgdmax {

// The term weight / 2 |u|^2 on the first `size` coordinates.
struct Ridge {
  double weight = 0;
  Index size = 0;

  // Returns its value, and adds its gradient.
  double Add(VectorIn point, VectorRef gradient) const {
    gradient.head(size) += weight * point.head(size);
    return weight / 2 * point.head(size).squaredNorm();
  }
};

// The derivative of a proximal operator: a diagonal, plus factor d d' for each block of
// coordinates, where d is that block of `direction`.
struct ProxSlope {
  struct Block {
    Index first;
    Index size;
    double factor;
  };

  explicit ProxSlope(Index size) : diagonal(size), direction(Vector::Zero(size)) {
    blocks.reserve(size);
  }

  Vector diagonal;
  Vector direction;
  std::vector<Block> blocks;
};

// A closed convex term, g or h, known by its proximal operator. Calls do not allocate once their
// buffers have grown.
class Prox {
 public:
  virtual ~Prox() = default;

  // Replaces `point` by the u that minimises term(u) + |u - point|^2 / (2 step).
  virtual void Apply(double step, VectorRef point) = 0;

  // The same with a step for each coordinate. Unless the term is separable, they must be equal.
  virtual void ApplyScaled(VectorIn steps, VectorRef point) { Apply(steps[0], point); }

  // The derivative of ApplyScaled where it took `point` to `image`; at a kink, that of one side.
  void Linearize(VectorIn steps, VectorIn point, VectorIn image, ProxSlope& slope) const {
    slope.diagonal.setOnes();
    slope.blocks.clear();
    Differentiate(steps, point, image, slope);
  }

  // The term's value. A constraint counts as 0: points come from Apply, or are averages of such.
  virtual double Value(VectorIn /*point*/) const { return 0; }

  virtual bool separable() const { return false; }
  virtual bool is_zero() const { return false; }

  // On how many coordinates, from the first, the term has a kink at 0.
  virtual Index kinked() const { return 0; }

  // The term as a ridge, if it is one or is zero.
  virtual std::optional<Ridge> ridge() const { return std::nullopt; }

 private:
  // Changes the identity into the derivative.
  virtual void Differentiate(VectorIn steps, VectorIn point, VectorIn image,
                             ProxSlope& slope) const = 0;
};

// The term that `text` names, such as "l1:0.1", on the first `size` coordinates of a point. Any
// further coordinates, such as an intercept, are left free. Empty text is the zero term. Errors
// start with `source`.
absl::StatusOr<std::unique_ptr<Prox>> MakeProx(const std::string& text, size_t size,
                                               const char* source);

// The terms that models choose themselves, from parameters that must be valid.

// l1 |u|_1 + (l2 / 2) |u|^2, which includes the zero, l1 and squared l2 terms.
std::unique_ptr<Prox> ElasticNetTerm(double l1, double l2, size_t size);
std::unique_ptr<Prox> SimplexTerm(double total, size_t size);
// The simplex with no entry above `cap`, which must be at least 1 / size.
std::unique_ptr<Prox> CappedSimplexTerm(double cap, size_t size);

}  // namespace dgdmax
