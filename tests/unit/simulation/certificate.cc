#include "tests/unit/simulation/certificate.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <numeric>
#include <sstream>

namespace dgdmax {
namespace {

using PlainVector = std::vector<double>;

// Each row ends in 1, and is multiplied by its sign.
std::vector<PlainVector> ReadSignedRows(const std::vector<std::string>& files) {
  std::vector<PlainVector> rows;
  for (const std::string& path : files) {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
      std::ranges::replace(line, ':', ' ');
      std::istringstream cells(line);
      double sign = 0;
      cells >> sign;
      PlainVector& row = rows.emplace_back();
      for (double index = 0, value = 0; cells >> index >> value;) row.push_back(sign * value);
      row.push_back(sign);
    }
  }
  return rows;
}

double GradientNorm(const std::vector<PlainVector>& rows, const PlainVector& x) {
  const auto count = static_cast<double>(rows.size());
  PlainVector losses;
  for (const PlainVector& row : rows) {
    losses.push_back(
        std::log1p(std::exp(-std::inner_product(row.begin(), row.end(), x.begin(), 0.0))));
  }
  // beta_y is the number of rows, and the level makes the weights sum to 1.
  const auto weight = [&](double loss, double level) {
    return std::max(0.0, (loss - level) / count);
  };
  double low = -count;
  double high = std::ranges::max(losses);
  for (int halving = 0; halving < 100; ++halving) {
    const double level = (low + high) / 2;
    double sum = 0;
    for (const double loss : losses) sum += weight(loss, level);
    (sum > 1 ? low : high) = level;
  }
  double squares = 0;
  for (size_t j = 0; j < x.size(); ++j) {
    double entry = j + 1 == x.size() ? 0 : 2 * 10 * 1e-3 * x[j] / std::pow(1 + 10 * x[j] * x[j], 2);
    for (size_t i = 0; i < rows.size(); ++i)
      entry += weight(losses[i], low) * std::expm1(-losses[i]) * rows[i][j];
    squares += entry * entry;
  }
  return std::sqrt(squares);
}

}  // namespace

double CertifiedStationarity(const v1::Model& model, const std::vector<std::string>& files) {
  const std::vector<PlainVector> rows = ReadSignedRows(files);
  PlainVector x(model.weights().begin(), model.weights().end());
  x.push_back(model.intercept());
  return GradientNorm(rows, x) / std::max(1.0, GradientNorm(rows, PlainVector(x.size())));
}

}  // namespace dgdmax
