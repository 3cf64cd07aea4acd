#include "design/limit_price.hpp"

#include <algorithm>
#include <cmath>

namespace fastbalance::design {

namespace {

constexpr int kMostSteps = 12;
constexpr double kCloseEnough = 1e-3;  // of the difference in value between the two choices
// Choices whose loads differ by less, relatively, would give a price that magnifies rounding.
constexpr double kLeastStep = 1e-4;

// The totals of the `count` items that are least in a blend of value and load.
Loaded least_blend(std::vector<Loaded>& items, int count, double of_value, double of_load) {
  const auto end = items.begin() + count;
  std::partial_sort(items.begin(), end, items.end(), [&](const Loaded& a, const Loaded& b) {
    return of_value * a.value + of_load * a.load < of_value * b.value + of_load * b.load;
  });
  Loaded total{0, 0};
  for (auto item = items.begin(); item < end; ++item) {
    total.value += item->value;
    total.load += item->load;
  }
  return total;
}

}  // namespace

// Keeps a choice on each side of the limit, and tries the price at which the two cost the same.
double limit_price(std::vector<Loaded>& items, int count, double room, std::int64_t& work) {
  const auto least = [&](double of_value, double of_load) {
    work += 40 * count + 3 * static_cast<std::int64_t>(items.size());
    return least_blend(items, count, of_value, of_load);
  };
  Loaded heavy = least(1, 0);
  if (heavy.load <= room) return 0;
  Loaded light = least(0, 1);
  double price = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    const double saved = heavy.load - light.load, paid = light.value - heavy.value;
    if (!(paid > 0 && saved > kLeastStep * (std::abs(heavy.load) + std::abs(light.load)))) break;
    price = paid / saved;
    const Loaded next = least(1, price);
    if (heavy.value - next.value + price * (heavy.load - next.load) <= kCloseEnough * paid) break;
    (next.load > room ? heavy : light) = next;
  }
  return price;
}

}  // namespace fastbalance::design
