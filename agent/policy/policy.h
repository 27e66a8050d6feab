#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/tls/key_roster.h"

namespace dgdmax {

// What a site agrees to. docs/policy.md gives each key's meaning, and one that is left out
// restricts nothing.
struct Policy {
  using Words = std::optional<std::vector<std::string>>;

  std::string path;
  Words labels;
  Words groups;
  Words columns;
  Words hidden_columns;
  // Each is "key=value", as in Privacy::settings.
  Words settings;
  int64_t min_cell = 1;
  int64_t min_rows = 0;
  int64_t min_agents = 1;
  std::optional<bool> require_secure_aggregation;
  std::optional<bool> require_fixed_schema;
  std::optional<bool> allow_matrices;
  std::optional<bool> allow_resampling;
  // Under masks, these two are false unless they are given.
  std::optional<bool> allow_site_figures;
  std::optional<bool> allow_dropouts;
  std::string roster_path;
  std::optional<KeyRoster> roster;
};

// Reads the file and the roster that it names.
absl::StatusOr<Policy> ReadPolicy(const std::string& path);

// Only the text of the file `path`.
absl::StatusOr<Policy> ParsePolicy(const std::string& text, const std::string& path);

}  // namespace dgdmax
