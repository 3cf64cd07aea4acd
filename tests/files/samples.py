"""Text files for the reader's tests."""


def one_column(*cells, separator=","):
    return "\n".join(f"{row}{separator}{cell}" for row, cell in [("k", "x"), *enumerate(cells)])
