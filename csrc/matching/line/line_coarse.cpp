#include "matching/line/line_coarse.hpp"

namespace fastbalance::line {
namespace {

struct Point {
  Price position;
  std::int32_t supply;
  LineState::Outlet outlet;
};

// Controls, and rows with an exit, by hub; then the rows without one.
std::size_t kind_of(const Point& point, std::size_t n_hubs) {
  return point.outlet.room == 0 ? 2 * n_hubs : 2 * point.outlet.hub + (point.supply > 0);
}

bool join(Point& point, const Point& next) {
  if (std::max({point.supply, point.outlet.room, next.supply, next.outlet.room}) >= 1 << 29) {
    return false;
  }
  point.position += (next.position - point.position) / 2;
  point.supply += next.supply;
  point.outlet.room += next.outlet.room;
  return true;
}

}  // namespace

LineState coarsened(const LineState& line) {
  const std::size_t n_hubs = line.hub_prices.size();
  LineState coarse{line.hubs()};
  std::vector<Point> points;
  std::vector<std::int32_t> waiting(2 * n_hubs + 1, -1);  // by kind, a point not yet joined
  for (std::int32_t at = 0; at < line.size(); ++at) {
    const Point point{line.positions[at], line.supplies[at], line.outlets[at]};
    std::int32_t& partner = waiting[kind_of(point, n_hubs)];
    if (partner >= coarse.size() && join(points[partner], point)) {
      partner = -1;
    } else {
      partner = points.size();
      points.push_back(point);
    }
    if (!line.ends_stratum[at]) continue;
    const auto stratum = points.begin() + coarse.size();
    std::stable_sort(stratum, points.end(),
                     [](const Point& a, const Point& b) { return a.position < b.position; });
    for (auto next = stratum; next != points.end(); ++next) {
      coarse.append(next->position, next->supply, next->outlet, next + 1 == points.end());
    }
  }
  return coarse;
}

void adopt_hubs(LineState& line, const LineState& coarse) {
  static_cast<HubFlow<Price>&>(line) = coarse.hubs();
  for (const LineState::Outlet& outlet : coarse.outlets) line.hub_excess[outlet.hub] -= outlet.sent;
}

}  // namespace fastbalance::line
