#pragma once

#include <nanobind/nanobind.h>

#include "dgdmax/objective.h"
#include "python/native/calling_thread.h"

namespace dgdmax {

// The agents' objectives of `objectives`, a dgdmax._objectives.InProcess, or none for None. Both
// arguments must outlive them.
ObjectiveFactory PythonObjectives(nanobind::handle objectives, CallingThread& thread);

}  // namespace dgdmax
