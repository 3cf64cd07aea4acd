// Included once for each vector unit, after its Vector, kWidth, root, larger and at_most.

constexpr int kParts = kLanes / kWidth;

SCREEN_TARGET inline Vector load(const Lanes& lanes, int part) {
  Vector values;
  std::memcpy(&values, lanes.at + part * kWidth, sizeof values);
  return values;
}

SCREEN_TARGET inline Vector least_value(const ScreenQuery& probe, Vector squares, Vector price) {
  const Vector length = larger(root(squares) * probe.shrink - probe.margin, Vector{});
  return (probe.squared ? length * length : length) + price;
}

SCREEN_TARGET std::uint32_t points(const ScreenQuery& probe, const Lanes* block) {
  Vector squares[kParts] = {};
  for (std::size_t k = 0; k < probe.dimensions; ++k) {
    for (int part = 0; part < kParts; ++part) {
      const Vector gap = load(block[1 + k], part) - probe.point[k];
      squares[part] = add_square(squares[part], gap);
    }
  }
  std::uint32_t passed = 0;
  for (int part = 0; part < kParts; ++part) {
    const Vector value = least_value(probe, squares[part], load(block[0], part));
    passed |= at_most(value, Vector{} + probe.threshold) << (part * kWidth);
  }
  return passed;
}

SCREEN_TARGET std::uint32_t boxes(const ScreenQuery& probe, const Lanes* block, Lanes& bounds) {
  Vector squares[kParts] = {};
  for (std::size_t k = 0; k < probe.dimensions; ++k) {
    for (int part = 0; part < kParts; ++part) {
      const Vector below = load(block[1 + 2 * k], part) - probe.point[k];
      const Vector above = probe.point[k] - load(block[2 + 2 * k], part);
      squares[part] = add_square(squares[part], larger(larger(below, above), Vector{}));
    }
  }
  std::uint32_t passed = 0;
  for (int part = 0; part < kParts; ++part) {
    const Vector value = least_value(probe, squares[part], load(block[0], part));
    std::memcpy(bounds.at + part * kWidth, &value, sizeof value);
    passed |= at_most(value, Vector{} + probe.threshold) << (part * kWidth);
  }
  return passed;
}
