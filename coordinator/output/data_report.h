#pragma once

#include <string>

#include "proto/data.pb.h"

namespace dgdmax {

// What a dry run prints.
std::string DescribeData(const v1::DataSummary& summary);

// The same in one line, for the log.
std::string DescribeDataBriefly(const v1::DataSummary& summary);

}  // namespace dgdmax
