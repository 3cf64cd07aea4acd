#include "mip/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "support/dense.hpp"

namespace fastbalance::mip {

namespace {

using Vector = std::vector<double>;

constexpr int kMostIterations = 150;
constexpr double kShareOfStep = 0.9995;
constexpr double kRowTolerance = 1e-3;

// x + s = upper; z and w are the duals of x >= 0 and s >= 0, and y those of the rows.
struct PrimalDual {
  double x, s, z, w;
  double reduced;     // cost - column . y
  double scale;       // 1 / (z / x + w / s)
  double pull;        // the right-hand side of the step's equation for this variable
  double dx, dz, dw;  // the step
};

struct Lengths {
  double primal, dual;
};

class InteriorPointSolver {
 public:
  InteriorPointSolver(const BoxedProgram& program, Monitor& monitor)
      : program_(program),
        matrix_(program.matrix),
        monitor_(monitor),
        variables_(matrix_.size()),
        y_(matrix_.n_rows, 0.0),
        n_rows_(static_cast<int>(matrix_.n_rows)),
        normal_(matrix_.n_rows * matrix_.n_rows) {}

  InteriorPoint solve(double tolerance) {
    start();
    InteriorPoint found{{}, y_, false};
    double best_bound = -std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      measure();
      if (!std::isfinite(complementarity_ + bound_)) break;
      if (bound_ > best_bound) best_bound = bound_, found.duals = y_;
      const double close = tolerance + 1e-12 * std::abs(cost_);
      found.converged = cost_ - best_bound <= close && worst_row_ <= kRowTolerance;
      if (found.converged || complementarity_ < 1e-3 * close || !factor()) break;
      const Lengths predicted = find_step(0, false);
      if (monitor_.should_stop()) break;
      const double centring = std::pow(complementarity_after(predicted) / complementarity_, 3);
      advance(find_step(centring * complementarity_ / (2.0 * variables_.size()), true));
    }
    for (const PrimalDual& v : variables_) found.values.push_back(v.x);
    return found;
  }

 private:
  // The middle of the box, with duals that are feasible and equally far from complementary.
  void start() {
    const double mean = std::accumulate(program_.upper.begin(), program_.upper.end(), 0.0) /
                        static_cast<double>(variables_.size());
    for (std::size_t j = 0; j < variables_.size(); ++j) {
      PrimalDual& v = variables_[j];
      v.x = v.s = program_.upper[j] / 2;
      v.z = std::max(program_.costs[j], 0.0) + mean / v.x;
      v.w = v.z - program_.costs[j];
    }
  }

  void measure() {
    residuals_.assign(program_.targets.begin(), program_.targets.end());
    bound_ = std::inner_product(y_.begin(), y_.end(), residuals_.begin(), 0.0);
    cost_ = complementarity_ = worst_row_ = 0;
    for (std::size_t j = 0; j < variables_.size(); ++j) {
      PrimalDual& v = variables_[j];
      double reduced = program_.costs[j];
      matrix_.for_each(j, [&, x = v.x](auto row, double value) {
        reduced -= value * y_[row];
        residuals_[row] -= value * x;
      });
      v.reduced = reduced;
      bound_ += std::min(reduced, 0.0) * program_.upper[j];
      cost_ += program_.costs[j] * v.x;
      complementarity_ += v.x * v.z + v.s * v.w;
    }
    for (const double residual : residuals_) worst_row_ = std::max(worst_row_, std::abs(residual));
  }

  double* normal_row(int row) { return normal_.data() + std::size_t(row) * n_rows_; }

  // False if the monitor stopped it.
  bool factor() {
    for (int i = 0; i < n_rows_; ++i) std::fill(normal_row(i) + i, normal_row(i) + n_rows_, 0.0);
    for (std::size_t j = 0; j < variables_.size(); ++j) {
      PrimalDual& v = variables_[j];
      const double scale = v.scale = v.x * v.s / (v.z * v.s + v.w * v.x);
      for (std::int64_t a = matrix_.starts[j], end = matrix_.starts[j + 1]; a < end; ++a) {
        double* row = normal_row(matrix_.rows[a]);
        const double left = scale * matrix_.values[a];
        for (std::int64_t b = a; b < end; ++b) row[matrix_.rows[b]] += left * matrix_.values[b];
      }
    }
    try {
      WorkMeter meter(monitor_);
      factorise(normal_.data(), n_rows_, SmallPivot::kDropRow, meter);
    } catch (const WorkMeter::Stopped&) {
      return false;
    }
    return true;
  }

  // Newton's step toward x z = s w = mu, and how far it stays inside. With `corrected`, it
  // allows for the second-order term of the step before.
  Lengths find_step(double mu, bool corrected) {
    dy_ = residuals_;
    for (std::size_t j = 0; j < variables_.size(); ++j) {
      PrimalDual& v = variables_[j];
      v.dz = corrected ? (mu - v.dx * v.dz) / v.x - v.z : -v.z;
      v.dw = corrected ? (mu + v.dx * v.dw) / v.s - v.w : -v.w;
      v.pull = v.reduced - v.z + v.w - v.dz + v.dw;
      matrix_.for_each(j, [&, by = v.scale * v.pull](auto row, double a) { dy_[row] += a * by; });
    }
    solve_factorised(normal_.data(), dy_.data(), n_rows_);
    double primal = kShareOfStep, dual = kShareOfStep;  // the inverses of the longest steps
    for (std::size_t j = 0; j < variables_.size(); ++j) {
      PrimalDual& v = variables_[j];
      double along = -v.pull;
      matrix_.for_each(j, [&](auto row, double value) { along += value * dy_[row]; });
      v.dx = v.scale * along;
      const double of_x = v.dx / v.x, of_s = v.dx / v.s;
      v.dz -= v.z * of_x;
      v.dw += v.w * of_s;
      primal = std::max({primal, -of_x, of_s});
      if (-v.dz > dual * v.z) dual = -v.dz / v.z;
      if (-v.dw > dual * v.w) dual = -v.dw / v.w;
    }
    return {kShareOfStep / primal, kShareOfStep / dual};
  }

  double complementarity_after(Lengths by) const {
    double total = 0;
    for (const PrimalDual& v : variables_) {
      total += (v.x + by.primal * v.dx) * (v.z + by.dual * v.dz) +
               (v.s - by.primal * v.dx) * (v.w + by.dual * v.dw);
    }
    return total;
  }

  void advance(Lengths by) {
    for (PrimalDual& v : variables_) {
      v.x += by.primal * v.dx, v.s -= by.primal * v.dx;
      v.z += by.dual * v.dz, v.w += by.dual * v.dw;
    }
    for (std::size_t i = 0; i < y_.size(); ++i) y_[i] += by.dual * dy_[i];
  }

  const BoxedProgram& program_;
  const Columns matrix_;
  Monitor& monitor_;
  std::vector<PrimalDual> variables_;
  Vector y_, dy_, residuals_;
  const int n_rows_;
  Vector normal_;  // the upper triangle of the normal equations, then its factor
  double cost_ = 0, bound_ = 0, complementarity_ = 0, worst_row_ = 0;
};

}  // namespace

InteriorPoint solve_interior(const BoxedProgram& program, double tolerance, Monitor& monitor) {
  const Columns& matrix = program.matrix;
  matrix.check();
  require(program.costs.size() == matrix.size() && program.upper.size() == matrix.size() &&
              program.targets.size() == matrix.n_rows && matrix.n_rows < (1 << 24),
          "the program's arrays differ in length");
  return InteriorPointSolver(program, monitor).solve(tolerance);
}

}  // namespace fastbalance::mip
