#include "matching/line/line_start.hpp"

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

// Parts of outlets, as a heap whose least value comes first. Values grow as the sweep moves on.
class Pieces {
 public:
  struct Piece {
    Price value;
    std::int32_t point;
    std::int32_t amount;
    bool operator<(const Piece& other) const { return value > other.value; }
  };

  bool empty() const { return heap_.empty(); }
  Price least(Price here) const { return heap_.front().value + here; }
  const std::vector<Piece>& all() const { return heap_; }

  void put(Price here, Piece piece) {
    if (piece.amount == 0) return;
    piece.value -= here;
    heap_.push_back(piece);
    std::push_heap(heap_.begin(), heap_.end());
  }

  // Moves up to `most` of the first piece to the other heap, where it undoes this move.
  std::int32_t move_to(Pieces& other, Price here, std::int32_t most) {
    Piece& first = heap_.front();
    const std::int32_t amount = std::min(first.amount, most);
    other.put(here, {-least(here), first.point, amount});
    if ((first.amount -= amount) == 0) {
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.pop_back();
    }
    return amount;
  }

 private:
  std::vector<Piece> heap_;
};

// The least cost of the points so far is convex in the flow that passes on, with a slope for each
// piece of an outlet: what it costs to take an idle one from here, or to give up one in use.
void choose_outlets(LineState& line, std::int32_t first, std::int32_t end) {
  Pieces idle, in_use;
  std::int64_t waiting = 0;  // supply that has no outlet yet
  for (std::int32_t point = first; point < end; ++point) {
    const Price here = line.positions[point], price = line.hub_prices[line.outlets[point].hub];
    std::int32_t supply = line.supplies[point];
    while (supply > 0 && !idle.empty()) supply -= idle.move_to(in_use, here, supply);
    waiting += supply;

    const std::int32_t room = line.outlets[point].room;
    std::int32_t used = std::min<std::int64_t>(room, waiting);
    waiting -= used;
    while (used < room && !in_use.empty() && in_use.least(here) + price < 0) {
      used += in_use.move_to(idle, here, room - used);
    }
    in_use.put(here, {-price, point, used});
    idle.put(here, {price, point, room - used});
  }
  require(waiting == 0, "a stratum has too few controls");
  for (const Pieces::Piece& piece : in_use.all()) {
    LineState::Outlet& outlet = line.outlets[piece.point];
    outlet.sent += piece.amount;
    outlet.room -= piece.amount;
    line.hub_excess[outlet.hub] += piece.amount;
  }
}

// Each point's cheapest way to an outlet with room. `ceiling` stands in where there is none.
void price_points(LineState& line, std::int32_t first, std::int32_t end, Price ceiling) {
  std::int64_t passing = 0;
  for (std::int32_t point = first; point < end; ++point) {
    const LineState::Outlet& outlet = line.outlets[point];
    Price price = outlet.room > 0 ? line.hub_prices[outlet.hub] : ceiling;
    if (point > first) {
      const Price gap = line.gap_after(point - 1);
      price = std::min(price, line.prices[point - 1] + (passing > 0 ? -gap : gap));
    }
    line.prices[point] = price;
    line.rightward[point] = passing += line.supplies[point] - outlet.sent;
  }
  for (std::int32_t point = end - 1; point-- > first;) {
    const Price gap = line.gap_after(point);
    const Price by_next = line.prices[point + 1] + (line.rightward[point] < 0 ? -gap : gap);
    line.prices[point] = std::min(line.prices[point], by_next);
  }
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

void place_supply(LineState& line) {
  line.rightward.resize(line.size());
  line.prices.resize(line.size());
  const Price dearest = *std::max_element(line.hub_prices.begin(), line.hub_prices.end());
  for (std::int32_t first = 0, end = 0; first < line.size(); first = end) {
    while (!line.ends_stratum[end++]) continue;
    choose_outlets(line, first, end);
    price_points(line, first, end, dearest + line.positions[end - 1] - line.positions[first]);
  }
}

}  // namespace fastbalance::line
