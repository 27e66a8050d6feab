#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "coordinator/report/table.h"

namespace dgdmax {

// Each draws nothing for a table that has no rows, or no place in that output.

std::string DrawForSummary(const ResultTable& table);
std::string DrawForPage(const ResultTable& table);
void DrawInJson(const ResultTable& table, nlohmann::ordered_json& result);

// A cell is empty where there is no finite number.
std::string DrawAsCsv(const ResultTable& table);

}  // namespace dgdmax
