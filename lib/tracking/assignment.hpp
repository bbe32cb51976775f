// The cheapest way to give each row a column of its own, by shortest augmenting paths.
#pragma once

#include <limits>
#include <vector>

namespace ampctls::tracking {

class Assignment {
 public:
  // `costs` is rows x columns. A row may also go without a column, at the cost `alone`; it then
  // gets -1.
  const std::vector<int>& solve(const std::vector<double>& costs, int rows, int columns,
                                double alone) {
    const int width = columns + rows;  // each row has a private column for going alone
    const auto cost = [&](int row, int column) {
      if (column < columns) return costs[row * columns + column];
      return column - columns == row ? alone : kNever;
    };
    row_price_.assign(rows, 0);
    column_price_.assign(width, 0);
    owner_.assign(width, -1);
    for (int start = 0; start < rows; ++start) {
      slack_.assign(width, kNever);
      before_.assign(width, -1);
      reached_.assign(width, false);
      int column = -1;
      for (int row = start; row >= 0; row = owner_[column]) {
        int next = -1;
        for (int other = 0; other < width; ++other) {
          if (reached_[other]) continue;
          const double reduced = cost(row, other) - row_price_[row] - column_price_[other];
          if (reduced < slack_[other]) slack_[other] = reduced, before_[other] = column;
          if (next < 0 || slack_[other] < slack_[next]) next = other;
        }
        reprice(start, slack_[next]);
        reached_[column = next] = true;
      }
      for (; column >= 0; column = before_[column]) {
        owner_[column] = before_[column] < 0 ? start : owner_[before_[column]];
      }
    }
    chosen_.assign(rows, -1);
    for (int column = 0; column < columns; ++column) {
      if (owner_[column] >= 0) chosen_[owner_[column]] = column;
    }
    return chosen_;
  }

 private:
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  void reprice(int start, double change) {
    row_price_[start] += change;
    for (std::size_t column = 0; column < slack_.size(); ++column) {
      if (reached_[column]) {
        row_price_[owner_[column]] += change;
        column_price_[column] -= change;
      } else {
        slack_[column] -= change;
      }
    }
  }

  std::vector<double> row_price_, column_price_, slack_;
  std::vector<int> owner_, before_, chosen_;
  std::vector<char> reached_;
};

}  // namespace ampctls::tracking
