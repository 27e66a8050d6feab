#pragma once

#include "common/job/keys.h"

namespace dgdmax {

// Whether `key` has any effect on `job`.
bool KeyApplies(const JobKey& key, const v1::Job& job);

// One sentence for each key that is set and has no effect. Such a key is `harmless` where the job
// is still the one that the user meant, so that a warning is enough.
std::vector<std::string> KeysOutOfScope(const v1::Job& job, bool harmless);

}  // namespace dgdmax
