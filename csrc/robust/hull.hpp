#pragma once

#include <cstdint>
#include <optional>
#include <queue>
#include <vector>

#include "robust/corner.hpp"

// Where to look next for the greatest Z over matchings of one size.
//
// Z rises with S/sqrt(Q), for S the sum of the differences and Q the sum of their squares. The
// matching with the least, or the most, sum of (difference - target)^2 is a corner of the hull of
// attainable (S, Q). Corners are held as mean and variance, which do not cancel when Z is large.
namespace fastbalance::robust {

// Where some matching has a positive sum. Z is then greatest at a corner, but has many local
// peaks, so every stretch of the hull is split until its bound is no better than the best Z.
class AwayFromZero {
 public:
  // `known` has the corner of the greatest sum, and any others of curvature 1.
  AwayFromZero(std::int32_t count, std::vector<Corner> known);

  std::optional<Probe> next(double best_z);
  void add(const Corner& corner);  // the answer to the last probe
  double bound() const;

 private:
  struct Stretch {
    Corner left, right;
    double relative_variance;  // the least variance / mean^2 that it could hide; may be negative
    bool operator<(const Stretch& other) const {
      return relative_variance > other.relative_variance;
    }
  };

  void queue(const Corner& left, const Corner& right);

  const std::int32_t count_;
  Corner first_;  // of the least target so far
  std::priority_queue<Stretch> stretches_;
};

// Where every matching has a negative sum. Z then has one peak over the hull, which may lie
// between two corners: there it is a bound, not an answer.
class TowardZero {
 public:
  // `known` may have the corner of the greatest sum, and any of curvature -1.
  TowardZero(std::int32_t count, const std::vector<Corner>& known);

  std::optional<Probe> next(double best_z) const;
  void add(const Corner& corner);
  double bound() const { return bound_; }
  Probe bounding_probe() const { return bounding_probe_; }

  // The peak's target lies between these two corners'.
  const std::optional<Corner>& left() const { return left_; }
  const std::optional<Corner>& right() const { return right_; }

 private:
  const std::int32_t count_;
  std::optional<Corner> left_, right_;
  double bound_ = 0;
  Probe bounding_probe_{};
};

}  // namespace fastbalance::robust
