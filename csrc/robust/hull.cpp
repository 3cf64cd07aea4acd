#include "robust/hull.hpp"

#include <algorithm>
#include <cmath>

namespace fastbalance::robust {

namespace {

// The target at which two corners cost the same.
double chord_target(const Corner& a, const Corner& b) {
  return (a.mean + b.mean) / 2 + (b.variance - a.variance) / (2 * (b.mean - a.mean));
}

}  // namespace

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
  const double relative_variance = stretches_.top().relative_variance;
  return relative_variance > 0 ? std::sqrt(count_ / relative_variance) : kInfinity;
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

TowardZero::TowardZero(std::int32_t count, const std::vector<Corner>& known) : count_(count) {
  for (const Corner& corner : known) add(corner);
}

std::optional<Probe> TowardZero::next(double best_z) const {
  if (settles(best_z, bound_)) return std::nullopt;
  const Corner& left = left_ ? *left_ : *right_;
  const Corner& right = right_ ? *right_ : *left_;
  const double least = left_ ? left.target : -kInfinity, most = right_ ? right.target : 0;
  for (const double target : {chord_target(left, right), left.own_target(), right.own_target()}) {
    if (least < target && target < most) return Probe{target, left.mean, -1};
  }
  return std::nullopt;
}

void TowardZero::add(const Corner& corner) {
  if (!left_ && !right_) bounding_probe_ = {corner.own_target(), corner.mean, -1};
  if (std::isinf(corner.target)) {
    left_ = corner;
    left_->target = -kInfinity;
    return;
  }
  // No matching is further from the target in mean square, which caps Z.
  const double offset = corner.mean - corner.target;
  const double excess = corner.mean * (corner.target - offset) - corner.variance - corner.error;
  const double bound = z_of(-std::sqrt(std::max(excess, 0.0)), corner.reach(), count_);
  if (bound < bound_) {
    bound_ = bound;
    bounding_probe_ = {corner.target, corner.mean, -1};
  }
  if (corner.own_target() > corner.target) {
    if (!left_ || corner.target > left_->target) left_ = corner;
  } else if (!right_ || corner.target < right_->target) {
    right_ = corner;
  }
}

}  // namespace fastbalance::robust
