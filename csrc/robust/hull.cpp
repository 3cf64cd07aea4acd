#include "robust/hull.hpp"

#include <algorithm>
#include <cmath>

namespace fastbalance::robust {

namespace {

constexpr double kTolerance = 2e-7;  // relative, on Z
constexpr double kRoundoff = 1e-14;

bool settles(double best_z, double bound) {
  return bound <= best_z ||
         (std::isfinite(best_z) && bound - best_z <= kTolerance * std::abs(best_z));
}

// The target at which two corners cost the same.
double chord_target(const Corner& a, const Corner& b) {
  return (a.mean + b.mean) / 2 + (b.variance - a.variance) / (2 * (b.mean - a.mean));
}

// The target whose line touches the curve of constant Z through the corner: Q/S.
double own_target(const Corner& corner) { return corner.mean + corner.variance / corner.mean; }

}  // namespace

double z_of(double mean, double variance, std::int32_t count) {
  const double deviation = std::sqrt(variance);
  if (std::abs(mean) <= kRoundoff * deviation) return 0;
  if (deviation <= kRoundoff * std::abs(mean)) return mean * kInfinity;
  return std::sqrt(count) * mean / deviation;
}

AwayFromZero::AwayFromZero(std::int32_t count, std::vector<Corner> known) : count_(count) {
  std::stable_sort(known.begin(), known.end(),
                   [](const Corner& a, const Corner& b) { return a.target < b.target; });
  first_ = known.front();
  for (std::size_t at = 1; at < known.size(); ++at) queue(known[at - 1], known[at]);
}

// Any corner between the two lies in the triangle that their supporting lines close off.
void AwayFromZero::queue(const Corner& left, const Corner& right) {
  const double width = right.mean - left.mean;
  if (!(width > 0 && left.target < right.target)) return;
  double step = width;
  if (std::isfinite(right.target)) {
    const double lean = 2 * width * (right.target - right.mean);
    const double rise = left.variance - right.variance + width * width + lean;
    const double error =
        kRoundoff * (left.variance + right.variance + width * width + std::abs(lean));
    step = std::clamp((rise + error) / (2 * (right.target - left.target)), 0.0, width);
  }
  const double mean = left.mean + step;
  const double variance = left.variance - step * (step + 2 * (left.mean - left.target));
  if (mean > 0) stretches_.push({left, right, variance / mean / mean});
}

double AwayFromZero::bound() const {
  if (first_.target > 0) return kInfinity;
  if (stretches_.empty()) return 0;
  const double spread = stretches_.top().spread;
  return spread > 0 ? std::sqrt(count_ / spread) : kInfinity;
}

std::optional<Probe> AwayFromZero::next(double best_z) {
  for (; !settles(best_z, bound()); stretches_.pop()) {
    if (first_.target > 0) return Probe{0, 0, 1};
    const Stretch& stretch = stretches_.top();
    // Leaning a hair toward the smaller corner keeps the roundoff of a far larger one from hiding
    // what lies near the smaller.
    double target = chord_target(stretch.left, stretch.right);
    target -= 64 * kRoundoff * std::abs(target - stretch.left.mean);
    if (stretch.left.target < target && target < stretch.right.target) {
      return Probe{target, stretch.left.mean, 1};
    }
  }
  return std::nullopt;
}

void AwayFromZero::add(const Corner& corner) {
  if (first_.target > 0) {
    queue(corner, first_);
    first_ = corner;
    return;
  }
  const Stretch stretch = stretches_.top();
  stretches_.pop();
  if (stretch.left.mean < corner.mean) queue(stretch.left, corner);
  queue(corner, stretch.right);
}

TowardZero::TowardZero(std::int32_t count, const std::vector<Corner>& known)
    : count_(count), left_(known.front()), bounding_target_(own_target(left_)) {
  left_.target = -kInfinity;
  for (std::size_t at = 1; at < known.size(); ++at) add(known[at]);
}

std::optional<Probe> TowardZero::next(double best_z) const {
  if (settles(best_z, bound_)) return std::nullopt;
  const Corner& right = right_.value_or(left_);
  const double most = right_ ? right.target : 0;
  for (const double target : {chord_target(left_, right), own_target(left_), own_target(right)}) {
    if (left_.target < target && target < most) return Probe{target, left_.mean, -1};
  }
  return std::nullopt;
}

void TowardZero::add(const Corner& corner) {
  // No matching is further from the target in mean square, which caps Z.
  const double offset = corner.mean - corner.target;
  const double reach = corner.variance + offset * offset;
  const double excess = corner.mean * (corner.target - offset) - corner.variance;
  const double bound = z_of(-std::sqrt(std::max(excess, 0.0)), reach, count_);
  if (bound < bound_) {
    bound_ = bound;
    bounding_target_ = corner.target;
  }
  if (own_target(corner) > corner.target) {
    if (corner.target > left_.target) left_ = corner;
  } else if (!right_ || corner.target < right_->target) {
    right_ = corner;
  }
}

}  // namespace fastbalance::robust
