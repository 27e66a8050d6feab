#pragma once

#include <map>
#include <string>
#include <vector>

namespace dgdmax {

// Makes one warning of each cause, however many columns have it. In a cause, @ stands for
// "column 'a'" or "columns 'a', 'b'", and {is|are} for the singular or the plural.
class ColumnWarnings {
 public:
  void Add(const std::string& cause, const std::string& column) {
    columns_[cause].push_back(column);
  }

  // Each starts with "`place`: ", unless that is empty.
  void AppendTo(std::vector<std::string>& warnings, const std::string& place = "") const;
  std::vector<std::string> Texts(const std::string& place = "") const;

 private:
  std::map<std::string, std::vector<std::string>> columns_;
};

}  // namespace dgdmax
