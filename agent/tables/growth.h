#pragma once

#include <algorithm>
#include <cstddef>

#include "common/base/status.h"
#include "common/memory_budget.h"

namespace dgdmax {

// Makes room for `more` elements, or refuses if the machine cannot hold them.
template <typename Container>
absl::Status MakeRoom(Container& container, size_t more) {
  const size_t needed = container.size() + more;
  if (needed <= container.capacity()) return absl::OkStatus();
  const size_t capacity = std::max(needed, 2 * container.capacity());
  RETURN_IF_ERROR(CheckMemoryFor(static_cast<double>(capacity) * sizeof(container[0]),
                                 "holding more of the data"));
  container.reserve(capacity);
  return absl::OkStatus();
}

}  // namespace dgdmax
