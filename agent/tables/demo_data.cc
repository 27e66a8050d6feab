#include "agent/tables/demo_data.h"

#include <array>
#include <cmath>

#include "absl/strings/str_format.h"
#include "common/base/random.h"

namespace dgdmax {
namespace {

constexpr int kSensors = 6;

struct Plant {
  const char* name;
  int machines;
  double base_risk;
  std::array<double, kSensors> effects;
};

constexpr Plant kPlants[] = {
    {"north", 800, -0.6, {2.0, 1.5, 1.0, 0.8, 0.0, 0.0}},
    {"south", 600, -0.2, {2.2, 1.2, 1.0, 0.6, 0.2, 0.0}},
    {"valley", 450, -0.9, {1.8, 1.6, 0.8, 0.9, 0.0, 0.0}},
    {"coast", 150, 0.2, {-0.3, 0.6, 0.2, 1.0, 2.8, 0.0}},
};

}  // namespace

std::string DemoCsv() {
  Random random(/*seed=*/2023);
  std::string csv = "plant,temperature,vibration,load,age,humidity,noise,fails\n";
  for (const Plant& plant : kPlants) {
    for (int machine = 0; machine < plant.machines; ++machine) {
      csv += plant.name;
      const double wear = random.Normal();
      double risk = plant.base_risk;
      for (const double effect : plant.effects) {
        const double reading = 0.4 * wear + 0.9 * random.Normal();
        risk += effect * reading;
        absl::StrAppendFormat(&csv, ",%.2f", reading);
      }
      csv += random.Uniform() * (1 + std::exp(-risk)) < 1 ? ",yes\n" : ",no\n";
    }
  }
  return csv;
}

}  // namespace dgdmax
