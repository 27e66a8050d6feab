#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <vector>

#include "agent/kernels/layout/column_plan.h"
#include "agent/kernels/row_matrix.h"
#include "agent/kernels/simd/variant.h"
#include "common/base/random.h"

namespace dgdmax {
namespace {

using Doubles = std::vector<double>;

Doubles Draw(size_t size, Random& random, double scale = 1) {
  Doubles numbers(size);
  for (double& number : numbers) number = scale * random.Normal();
  return numbers;
}

// Every result of a variant's loops on inputs of one size, and the same by plain loops.
struct Results {
  Doubles fast;
  Doubles plain;

  void Add(double from_kernel, double from_loop) {
    fast.push_back(from_kernel);
    plain.push_back(from_loop);
  }
};

template <typename Term>
double PlainSum(size_t n, Term term) {
  double sum = 0;
  for (size_t i = 0; i < n; ++i) sum += term(i);
  return sum;
}

Results RunEveryLoop(const KernelVariant& k, size_t n) {
  Random random(n);
  const Doubles as = Draw(n, random), bs = Draw(n, random), rows = Draw(4 * n, random);
  const double *a = as.data(), *b = bs.data();
  Results results;
  const auto sum = [&](double got, auto term) { results.Add(got, PlainSum(n, term)); };
  // The output starts as ones, with one more past the end that must stay.
  const auto map = [&](auto kernel, auto entry) {
    Doubles out(n + 1, 1.0);
    kernel(out.data());
    for (size_t i = 0; i <= n; ++i) results.Add(out[i], i < n ? entry(i) : 1.0);
  };
  sum(k.dot(n, a, b), [&](size_t i) { return a[i] * b[i]; });
  sum(k.total(n, a), [&](size_t i) { return a[i]; });

  map([&](double* o) { k.add_scaled(n, 3, a, o); }, [&](size_t i) { return 1 + 3 * a[i]; });
  map(
      [&](double* o) {
        const WeightedTerm terms[] = {{3, a}, {-2, b}, {1, o}};
        EXPECT_TRUE(k.weighted_sum(n, terms, 3, o));
      },
      [&](size_t i) { return 1 + 3 * a[i] - 2 * b[i]; });

  std::vector<uint64_t> words(n + 1, 5);
  const std::vector<uint64_t> sevens(n, 7);
  k.add_words(n, sevens.data(), /*subtract=*/true, words.data());
  for (size_t i = 0; i <= n; ++i) results.Add(static_cast<int64_t>(words[i]), i < n ? -2 : 5);
  k.add_words(n, sevens.data(), /*subtract=*/false, words.data());
  for (const uint64_t word : words) results.Add(word, 5);

  double products[4];
  k.dot_four_rows(n, rows.data(), a, products);
  for (size_t r = 0; r < 4; ++r) sum(products[r], [&](size_t i) { return rows[r * n + i] * a[i]; });
  const double factors[] = {1, -2, 3, 0.5};
  map([&](double* o) { k.add_four_rows(n, factors, rows.data(), o); },
      [&](size_t i) {
        return 1 + PlainSum(4, [&](size_t r) { return factors[r] * rows[r * n + i]; });
      });

  // Four rows in panels, their outer products, and a multiple of the first in a line below.
  const size_t panels = (n + kPanelWidth - 1) / kPanelWidth, width = panels * kPanelWidth;
  Doubles centred(width * kPanelRows), weighted = centred, lines((width + 2) * width + 1);
  for (size_t r = 0; r < 4 && n > 0; ++r) {
    k.fill_panels(n, &rows[r * n], a, factors[r], &centred[r * kPanelWidth],
                  &weighted[r * kPanelWidth]);
  }
  k.add_outer_products(panels, 4, weighted.data(), centred.data(), width, lines.data());
  const uint16_t chosen[] = {static_cast<uint16_t>(width + 1)};
  k.add_to_lines(panels, centred.data(), {1, chosen, &factors[2]}, width, lines.data());
  for (size_t i = 0; i < n; ++i) {
    results.Add(lines[chosen[0] * width + i], factors[2] * (rows[i] - a[i]));
    for (size_t j = 0; j <= i; ++j) {
      results.Add(lines[i * width + j], PlainSum(4, [&](size_t r) {
                    return factors[r] * (rows[r * n + i] - a[i]) * (rows[r * n + j] - a[j]);
                  }));
    }
  }

  map(
      [&](double* o) {
        std::copy_n(a, n, o);
        k.exponentials(n, o);
      },
      [&](size_t i) { return std::exp(a[i]); });
  map(
      [&](double* o) {
        for (size_t i = 0; i < n; ++i) o[i] = std::exp(9 * a[i]);
        k.logarithms(n, o);
      },
      [&](size_t i) { return 9 * a[i]; });
  Doubles slopes(n), signs(n);
  for (size_t i = 0; i < n; ++i) signs[i] = b[i] > 0 ? 1 : -1;
  map([&](double* o) { k.logistic_loss(n, a, signs.data(), o, slopes.data()); },
      [&](size_t i) { return std::log1p(std::exp(-signs[i] * a[i])); });
  for (size_t i = 0; i < n; ++i)
    results.Add(slopes[i], -signs[i] / (1 + std::exp(signs[i] * a[i])));

  for (const double mirror : {1.0, -1.0}) {
    const Level level = {.mirror = mirror, .top = 2, .depth = 2.5};
    const auto height = [&](size_t i) { return std::max({a[i], mirror * a[i], -0.5}) + 0.5; };
    const Support support = k.support_above(n, level, a);
    sum(support.mass, height);
    sum(support.count, [&](size_t i) { return height(i) > 0 ? 1.0 : 0.0; });
    Doubles heights = as;
    k.heights_above(n, level, heights.data());
    double largest = -1e9;
    for (size_t i = 0; i < n; ++i) {
      results.Add(heights[i], height(i));
      largest = std::max({largest, a[i], mirror * a[i]});
    }
    if (n > 0) results.Add(k.largest(n, mirror, a), largest);
  }
  return results;
}

TEST(Kernels, EveryVariantMatchesPlainLoopsAndTheBaselinesBytes) {
  for (const KernelVariant* variant : SupportedKernels()) {
    for (size_t size = 0; size < 42; ++size) {
      SCOPED_TRACE(testing::Message() << variant->name << ", size " << size);
      const Results results = RunEveryLoop(*variant, size);
      for (size_t i = 0; i < results.fast.size(); ++i) {
        ASSERT_NEAR(results.fast[i], results.plain[i], 1e-13) << "result " << i;
      }
      EXPECT_EQ(results.fast, RunEveryLoop(kBaselineKernels, size).fast);
    }
  }
}

TEST(Kernels, WeightedSumSeesEveryEntryThatIsNotFinite) {
  Doubles values(75, 1.0), sum(values.size());
  const WeightedTerm term = {0.5, values.data()};
  for (const KernelVariant* variant : SupportedKernels()) {
    for (double& entry : values) {
      entry = INFINITY;
      EXPECT_FALSE(variant->weighted_sum(sum.size(), &term, 1, sum.data()));
      entry = 1;
    }
  }
}

TEST(Kernels, LogisticLossIsAccurateToAFewUnitsInTheLastPlace) {
  Random random(1);
  Doubles margins = {0, 1e-300, -1e-300, 599, -599, -1e300};
  for (const double scale : {1e-8, 0.5, 5.0, 100.0}) {
    for (const double margin : Draw(5000, random, scale)) margins.push_back(margin);
  }
  for (const KernelVariant* variant : SupportedKernels()) {
    Doubles losses(margins.size()), slopes(margins.size());
    variant->logistic_loss(margins.size(), margins.data(), Doubles(margins.size(), 1).data(),
                           losses.data(), slopes.data());
    for (size_t i = 0; i < margins.size(); ++i) {
      const long double t = margins[i];
      const long double loss = std::max(-t, 0.0L) + std::log1p(std::exp(-std::abs(t)));
      ASSERT_LT(std::abs(losses[i] / loss - 1), 1e-15) << variant->name << " at " << t;
      ASSERT_LT(std::abs(slopes[i] * (1 + std::exp(std::max(t, -1e3L))) + 1), 1e-15) << t;
    }
  }
}

TEST(Kernels, LogisticLossHasTheRightLimitsAndKeepsNan) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  const Doubles margins = {1e4, kInfinity, -kInfinity, std::nan("")};
  for (const KernelVariant* variant : SupportedKernels()) {
    Doubles losses(4), slopes(4);
    variant->logistic_loss(4, margins.data(), Doubles(4, 1).data(), losses.data(), slopes.data());
    EXPECT_TRUE(std::isnan(losses[3]) && std::isnan(slopes[3]));
    losses.pop_back();
    slopes.pop_back();
    EXPECT_EQ(losses, (Doubles{0, 0, kInfinity}));
    EXPECT_EQ(slopes, (Doubles{0, 0, -1}));
  }
}

struct Shape {
  const char* name;
  int64_t rows;
  int64_t features;
  // Each column comes 1 to `longest_gap` after the last.
  uint64_t longest_gap;
  bool ones;
};

Dataset DrawRows(const Shape& shape) {
  Random random(2);
  Dataset data{{.features = shape.features}};
  for (int64_t row = 0; row < shape.rows; ++row) {
    for (uint64_t column = random.Below(shape.longest_gap); column < shape.features;
         column += 1 + random.Below(shape.longest_gap)) {
      data.columns.push_back(static_cast<int32_t>(column));
      data.values.push_back(shape.ones ? 1 : random.Uniform() - 0.5);
    }
    data.row_starts.push_back(static_cast<int64_t>(data.values.size()));
    data.targets.push_back(random.Below(2) == 0 ? 1 : -1);
  }
  return data;
}

// The products, then the gradient of half their sum of squares and its entry for the intercept.
Doubles PlainProducts(const Dataset& data, const Doubles& weights, double intercept) {
  Doubles out(data.rows() + data.features + 1);
  for (int64_t row = 0; row < data.rows(); ++row) {
    double score = intercept;
    for (int64_t k = data.row_starts[row]; k < data.row_starts[row + 1]; ++k) {
      score += data.values[k] * weights[data.columns[k]];
    }
    out[row] = score;
    for (int64_t k = data.row_starts[row]; k < data.row_starts[row + 1]; ++k) {
      out[data.rows() + data.columns[k]] += score * data.values[k];
    }
    out.back() += score;
  }
  return out;
}

Doubles FastProducts(const Dataset& data, const Doubles& weights, double intercept, int threads) {
  RowMatrix matrix(data, threads);
  Doubles out(data.rows() + data.features + 1, 7.0);
  const Span scores = Span(out).first(data.rows());
  const Span gradient = Span(out).subspan(data.rows(), data.features);
  matrix.Products(weights, scores);
  for (double& score : scores) score += intercept;
  const auto copy_scores = [&](size_t first, Span run) {
    std::ranges::copy(scores.subspan(first, run.size()), run.begin());
    return RowSums{};
  };
  out.back() = matrix.AddRows(copy_scores, gradient).factors;

  Doubles fused_gradient(data.features, 7.0);
  const auto count_rows = [&](size_t /*first*/, Span run) {
    for (double& score : run) score += intercept;
    return RowSums{static_cast<double>(run.size()), 0};
  };
  const RowMatrix::Totals fused = matrix.ProductsThenAddRows(weights, count_rows, fused_gradient);
  EXPECT_EQ(fused.sums[0], data.rows());
  EXPECT_EQ(fused.factors, out.back());
  EXPECT_EQ(fused_gradient, Doubles(gradient.begin(), gradient.end()));
  return out;
}

void ExpectPlainProducts(const Dataset& data) {
  Random random(3);
  const Doubles weights = Draw(data.features, random);
  const Doubles plain = PlainProducts(data, weights, 0.25);
  const Doubles fast = FastProducts(data, weights, 0.25, 1);
  for (size_t i = 0; i < plain.size(); ++i) {
    ASSERT_NEAR(fast[i], plain[i], 1e-9 + 1e-11 * std::abs(plain[i])) << i;
  }
  EXPECT_EQ(FastProducts(data, weights, 0.25, 3), fast);
}

TEST(RowMatrix, EveryLayoutMatchesPlainLoopsOnAnyNumberOfThreads) {
  const Shape shapes[] = {{"no rows", 0, 5, 2, false},
                          {"some empty rows", 30, 9, 30, false},
                          {"full", 11, 13, 1, false},
                          {"full and wider", 11, 21, 1, false},
                          {"dense, in parts", 6001, 50, 2, false},
                          {"sparse, in parts", 30001, 100, 9, false},
                          {"ones", 700, 100, 12, true},
                          {"wide", 50, 70000, 5000, false},
                          {"wide, in parts", 2000, 5000, 30, false},
                          {"wide indices", 20, 90000, 12, false},
                          {"wide indices, ones", 20, 90000, 12, true}};
  for (const Shape& shape : shapes) {
    SCOPED_TRACE(shape.name);
    ExpectPlainProducts(DrawRows(shape));
  }
}

// A number far from 0, twelve categorical columns of five levels, twenty numbers that are mostly 0,
// and another number. The last level of each column, and a missing value, have no entry.
Dataset DrawTable(int64_t rows) {
  Random random(4);
  Dataset data{{.features = 82}};
  const auto add = [&](uint64_t column, double value) {
    data.columns.push_back(static_cast<int32_t>(column));
    data.values.push_back(value);
  };
  for (int64_t row = 0; row < rows; ++row) {
    add(0, 100 + random.Normal());
    for (int first = 1; first < 61; first += 5) {
      if (first < 20 || random.Below(5) > 0) add(first + random.Below(4), 1);
    }
    for (int column = 61; column < 81; ++column) {
      if (random.Below(10) == 0) add(column, random.Normal());
    }
    add(81, random.Normal());
    data.row_starts.push_back(std::ssize(data.columns));
  }
  return data;
}

TEST(RowMatrix, AMixedTableIsStoredByTheKindsOfItsColumns) {
  for (const int64_t rows : {1, 9, 1000, 100000}) {
    SCOPED_TRACE(rows);
    ExpectPlainProducts(DrawTable(rows));
  }
  const ColumnPlan plan = PlanColumns(DrawTable(2000));
  EXPECT_EQ(plan.dense, (std::vector<int32_t>{0, 81}));
  EXPECT_EQ(plan.sparse.size(), 20);
  size_t categorical = 0;
  for (const std::vector<Categorical>& index : plan.indices) categorical += index.size();
  EXPECT_EQ(categorical, 12);
  EXPECT_EQ(plan.indices.size(), 4);
}

TEST(RowMatrix, CategoriesBeyondWhatIndicesHoldAreSparse) {
  Dataset data{{.features = 80000}};
  for (int32_t row = 0; row < 40000; ++row) {
    data.columns.insert(data.columns.end(), {row, 40000 + (row + 1) % 40000});
    data.row_starts.push_back(std::ssize(data.columns));
  }
  data.values.assign(data.columns.size(), 1);
  EXPECT_GT(PlanColumns(data).sparse_entries, 30000);
  ExpectPlainProducts(data);
}

Matrix AsMatrix(const Rows& rows) {
  Matrix matrix = Matrix::Zero(rows.rows(), rows.features);
  for (int64_t row = 0; row < rows.rows(); ++row) {
    for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
      matrix(row, rows.columns[k]) = rows.values[k];
    }
  }
  return matrix;
}

TEST(RowMatrix, SomeRowsGiveTheirOwnProductsAndSums) {
  const Dataset data = DrawTable(500);
  RowMatrix matrix(data, 1);
  const std::vector<int64_t> some = {499, 3, 3, 0, 77};
  const Matrix chosen = AsMatrix(data)(some, Eigen::all);
  const Vector weights = Vector::LinSpaced(data.features, -1, 2);
  Vector products(5), sums(data.features);
  matrix.ProductsOf(some, weights, products);
  matrix.AddRowsOf(some, products, sums);
  EXPECT_TRUE(products.isApprox(chosen * weights, 1e-13));
  EXPECT_TRUE(sums.isApprox(chosen.transpose() * products, 1e-13));
}

void ExpectPlainMoments(const Dataset& data, bool centred) {
  Random random(5);
  Vector weights(data.rows());
  for (double& weight : weights) weight = std::max(random.Normal(), 0.0);
  Matrix rows = AsMatrix(data);
  const Vector centre =
      centred ? Vector(rows.colwise().sum() / std::max<Index>(rows.rows(), 1)) : Vector();
  if (centred) rows.rowwise() -= centre.transpose();
  rows.conservativeResize(Eigen::NoChange, data.features + 1);
  rows.rightCols(1).setOnes();
  const Matrix plain =
      (rows.transpose() * weights.asDiagonal() * rows).triangularView<Eigen::Upper>();
  const auto fast = [&](int threads) {
    RowMatrix matrix(data, threads);
    matrix.PrepareMoments(centre);
    Matrix moments = Matrix::Zero(rows.cols(), rows.cols());
    // The second call starts anew.
    for (int call = 0; call < 2; ++call) {
      matrix.SecondMoments(weights, moments);
    }
    return moments;
  };
  EXPECT_LE((fast(1) - plain).norm(), 1e-12 * plain.norm() + 1e-14);
  EXPECT_EQ(fast(3), fast(1));
}

TEST(RowMatrix, SecondMomentsMatchPlainProductsOnAnyNumberOfThreads) {
  Dataset far_from_zero = DrawRows({"", 200, 3, 1, false});
  for (double& value : far_from_zero.values) value += 1e9;
  for (const Dataset& data :
       {DrawTable(1), DrawTable(9), DrawTable(300), DrawRows({"", 40000, 8, 1, false}),
        far_from_zero, DrawRows({"", 0, 5, 2, false}), DrawRows({"", 101, 19, 1, false}),
        DrawRows({"", 300, 100, 12, true}), DrawRows({"", 300, 100, 9, false})}) {
    SCOPED_TRACE(testing::Message() << data.rows() << " x " << data.features);
    ExpectPlainMoments(data, true);
    ExpectPlainMoments(data, false);
  }
}

}  // namespace
}  // namespace dgdmax
