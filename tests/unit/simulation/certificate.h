#pragma once

#include <string>
#include <vector>

#include "proto/model.pb.h"

namespace dgdmax {

// The stationarity of DRLR with its defaults on the pooled rows of WriteSiteFiles's files, worked
// out without any of the program's maths.
double CertifiedStationarity(const v1::Model& model, const std::vector<std::string>& files);

}  // namespace dgdmax
