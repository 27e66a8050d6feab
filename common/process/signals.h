#pragma once

namespace dgdmax {

// From now on SIGINT, SIGTERM and SIGHUP only ask for a stop. Another, a second or more after the
// first, ends the process at once.
void CatchStopSignals();

bool StopWasRequested();

}  // namespace dgdmax
