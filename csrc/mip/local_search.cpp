#include "mip/local_search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>

namespace fastbalance::mip {

namespace {

constexpr std::size_t kMostCandidates = 500;
constexpr std::size_t kMostFrozenSteps = 4;
constexpr double kGain = 0.02, kDecay = 0.8;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Row {
  double activity = 0, lower, upper;
  double weight, usual_weight;
  std::int32_t place = -1;  // in the list of broken rows

  double violation(double change = 0) const {
    return std::max(std::max(lower - activity - change, activity + change - upper), 0.0);
  }
};

struct IntegerVariable {
  double value, upper, price;
  std::int64_t frozen_until[2] = {0, 0};  // the step before which it may not fall, or rise
};

struct Member {
  std::int32_t variable;
  bool raises;  // whether raising the variable raises the row
};

struct UnitMove {
  std::int32_t variable = -1;
  bool up = false;
  double harm = kInfinity;
};

class BreakoutSearch {
 public:
  BreakoutSearch(const RoundingProblem& problem, Span<double> start, const RepairSettings& settings)
      : matrix_(problem.matrix),
        random_(settings.seed),
        members_(matrix_.n_rows),
        max_excursion_(settings.max_excursion),
        cost_weight_(settings.cost_weight),
        excess_(-problem.budget) {
    for (std::size_t j = 0; j < matrix_.size(); ++j) {
      const auto variable = static_cast<std::int32_t>(j);
      const double price = problem.prices[j], upper = problem.upper[j];
      const double value = std::max(0.0, std::min(std::floor(start[j] + uniform()), upper));
      variables_.push_back({value, upper, price});
      excess_ += price * (price < 0 ? value - upper : value);
      if (price != 0) priced_.push_back({variable, price > 0});
      matrix_.for_each(j, [&](auto row, double a) { members_[row].push_back({variable, a > 0}); });
    }
    const double average = 1 + matrix_.rows.size() / (1.0 + matrix_.n_rows);
    for (std::size_t i = 0; i < matrix_.n_rows; ++i) {
      // A short row is the harder to mend.
      const double weight = std::sqrt(average / (1.0 + members_[i].size()));
      rows_.push_back({0, problem.row_lower[i], problem.row_upper[i], weight, weight});
      total_ += rows_[i].violation();
      add_to_row(static_cast<std::int32_t>(i), 0);
      for (std::size_t k = members_[i].size(); k > 1; --k) {
        std::swap(members_[i][k - 1], members_[i][below(k)]);
      }
    }
    for (std::size_t j = 0; j < matrix_.size(); ++j) {
      matrix_.for_each(j, [&](auto row, double a) { add_to_row(row, a * variables_[j].value); });
    }
  }

  std::optional<std::vector<double>> run(std::int64_t patience, Monitor& monitor) {
    double least = kInfinity, anchor = kInfinity;
    std::int64_t give_up = 0;
    for (step_ = 1; !broken_.empty() || excess_ > 0; ++step_) {
      if (total_ < least) least = total_, give_up = looked_at_ + patience;
      if (looked_at_ > give_up || (step_ % 256 == 0 && monitor.should_stop())) return std::nullopt;
      const UnitMove move = choose();
      if (move.harm >= 0) reweigh();
      if (move.variable >= 0) apply(move), trail_.push_back(move);
      if (total_ <= anchor || excess_ > 0) anchor = total_, trail_.clear();
      if (trail_.size() > max_excursion_) retrace();
    }
    std::vector<double> values;
    for (const IntegerVariable& variable : variables_) values.push_back(variable.value);
    return values;
  }

 private:
  double uniform() { return static_cast<double>(random_() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t count) { return (__uint128_t{random_()} * count) >> 64; }

  UnitMove choose() {
    if (excess_ > 0 && below(broken_.size() + 1) == 0) return best_among(priced_, false);
    std::int32_t row = broken_[below(broken_.size())];
    const std::int32_t other = broken_[below(broken_.size())];
    if (members_[other].size() < members_[row].size()) row = other;
    return best_among(members_[row], rows_[row].activity < rows_[row].lower);
  }

  UnitMove best_among(const std::vector<Member>& members, bool raise) {
    UnitMove best;
    std::size_t at = below(members.size()), tried = 0, seen = 0;
    for (; seen < members.size() && tried < kMostCandidates; ++seen) {
      const Member member = members[at];
      if (++at == members.size()) at = 0;
      const IntegerVariable& variable = variables_[member.variable];
      const bool up = member.raises == raise;
      if (variable.value == (up ? variable.upper : 0) || step_ < variable.frozen_until[up])
        continue;
      ++tried;
      const double sign = up ? 1 : -1, excess = sign * variable.price;
      double harm = cost_weight_ * excess +
                    excess_weight_ * (std::max(excess_ + excess, 0.0) - std::max(excess_, 0.0));
      matrix_.for_each(member.variable, [&](auto index, double value) {
        const Row& row = rows_[index];
        harm += row.weight * (row.violation(sign * value) - row.violation());
      });
      if (harm < best.harm) best = {member.variable, up, harm};
    }
    looked_at_ += 64 + seen;
    return best;
  }

  void reweigh() {
    for (const std::int32_t row : broken_) rows_[row].weight += kGain * rows_[row].usual_weight;
    if (excess_ > 0) excess_weight_ += kGain * cost_weight_;
    looked_at_ += broken_.size() / 4;
    if (++reweighed_ % (rows_.size() / 8 + 1) != 0) return;
    for (Row& row : rows_) row.weight = row.usual_weight + kDecay * (row.weight - row.usual_weight);
    excess_weight_ = cost_weight_ + kDecay * (excess_weight_ - cost_weight_);
  }

  void apply(UnitMove move) {
    IntegerVariable& variable = variables_[move.variable];
    const double sign = move.up ? 1 : -1;
    variable.value += sign;
    variable.frozen_until[!move.up] = step_ + 2 + below(kMostFrozenSteps - 1);
    excess_ += sign * variable.price;
    matrix_.for_each(move.variable, [&](auto row, double value) { add_to_row(row, sign * value); });
  }

  // Goes back to the last point that was as near as any before it.
  void retrace() {
    for (const UnitMove& move : trail_) apply({move.variable, !move.up});
    trail_.clear();
  }

  void add_to_row(std::int32_t index, double change) {
    Row& row = rows_[index];
    total_ += row.violation(change) - row.violation();
    row.activity += change;
    const bool is_broken = row.violation() > 0;
    if (is_broken && row.place < 0) {
      row.place = static_cast<std::int32_t>(broken_.size());
      broken_.push_back(index);
    } else if (!is_broken && row.place >= 0) {
      rows_[broken_[row.place] = broken_.back()].place = row.place;
      broken_.pop_back();
      row.place = -1;
    }
  }

  const Columns matrix_;
  std::mt19937_64 random_;
  std::vector<IntegerVariable> variables_;
  std::vector<Row> rows_;
  std::vector<std::vector<Member>> members_;
  std::vector<Member> priced_;  // the members of the excess, as if it were a row
  std::vector<std::int32_t> broken_;
  std::vector<UnitMove> trail_;
  const std::size_t max_excursion_;
  const double cost_weight_;
  double excess_;  // past the budget
  double excess_weight_ = cost_weight_, total_ = 0;
  std::int64_t step_ = 0, looked_at_ = 0;
  std::size_t reweighed_ = 0;
};

}  // namespace

std::optional<std::vector<double>> round_and_repair(const RoundingProblem& problem,
                                                    Span<double> start,
                                                    const RepairSettings& settings,
                                                    Monitor& monitor) {
  const Columns& matrix = problem.matrix;
  matrix.check();
  require(problem.upper.size() == matrix.size() && problem.prices.size() == matrix.size() &&
              start.size() == matrix.size() && problem.row_lower.size() == matrix.n_rows &&
              problem.row_upper.size() == matrix.n_rows,
          "the program's arrays differ in length");
  for (const Span<double> amounts :
       {matrix.values, problem.row_lower, problem.row_upper, problem.upper}) {
    const auto is_whole = [](double x) { return std::abs(x) < 0x1p53 && x == std::floor(x); };
    require(std::all_of(amounts.begin(), amounts.end(), is_whole), "an amount is not whole");
  }
  return BreakoutSearch(problem, start, settings)
      .run(std::clamp<std::int64_t>(settings.patience, 0, INT64_MAX / 2), monitor);
}

}  // namespace fastbalance::mip
