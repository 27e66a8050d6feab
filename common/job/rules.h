#pragma once

#include "common/job/keys.h"

namespace dgdmax {

// Whether `key` has any effect on `job`.
bool KeyApplies(const JobKey& key, const v1::Job& job);

// Whether the method is one that steps on y: gda, gt-gda or dream.
bool UsesDualSteps(const v1::Task& task);

// Refuses what would show a site's own numbers to others, where the job says that it will not.
absl::Status CheckPromises(const v1::Job& job);

}  // namespace dgdmax
