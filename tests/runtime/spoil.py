"""Every way in which these tests spoil an argument."""

import copy
import dataclasses

import numpy as np


def spoiled_arrays(array):
    """Pairs of a label and a spoiled copy."""
    yield from same_values(array)
    yield "empty", array[:0]
    yield "short", array[:-1]
    yield "long", np.concatenate([array, array])
    yield "an axis more", array[..., None]
    yield "no axis", np.ones((), array.dtype)
    yield "reversed", array[::-1]
    yield "zeros", np.zeros_like(array)
    yield "none", None
    if array.ndim > 1:
        yield "transposed", array.T
        yield "no columns", array[:, :0]
        yield "narrow", array[:, :-1]
    with np.errstate(all="ignore"):
        for dtype in ("int8", "uint64", "float16", "complex128", "bool", "U3", "object", "m8[s]"):
            yield dtype, array.astype(dtype)
    if array.dtype == bool:
        yield "bytes above 1", (array.view(np.uint8) * 255).view(bool)
    for value in _extremes(array) if array.size else ():
        for label, places in (("first", 0), ("last", -1), ("half", np.s_[::2]), ("all", np.s_[:])):
            changed = array.copy()
            changed.flat[places] = value
            yield f"{label} {value}", changed


def same_values(array):
    """The same values, laid out otherwise in memory."""
    yield "strided", np.repeat(array, 2, axis=0)[::2]
    yield "backwards", array[::-1].copy()[::-1]
    yield "by column", np.asfortranarray(array)
    yield "byte-swapped", array.astype(array.dtype.newbyteorder())
    yield "read-only", np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)
    shifted = np.frombuffer(bytearray(b"-" + array.tobytes()), array.dtype, offset=1)
    yield "unaligned", shifted.reshape(array.shape)


def _extremes(array):
    if array.dtype.kind == "f":
        return [np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 1e160, 5e-324, -1.0]
    if array.dtype.kind == "b":
        return [True]
    span = np.iinfo(array.dtype)
    values = {span.min, span.max, span.max // 2, -2, -1, 1, int(array.max()) + 1}
    return sorted(value for value in values if span.min <= value <= span.max)


def spoiled(value, arrays=spoiled_arrays, scalars=True):
    """Copies of a nested value with one part spoiled, each with the path to that part."""
    if isinstance(value, np.ndarray):
        yield from arrays(value)
    elif scalars and isinstance(value, bool):
        yield "flipped", not value
    elif scalars and isinstance(value, int):
        yield from ((str(other), other) for other in (-1, 0, value - 1, value + 1, 70_000))
    elif scalars and isinstance(value, float):
        yield from ((str(other), other) for other in (np.nan, np.inf, -1.0, 0.0, 1.7e308))
    elif isinstance(value, dict):
        for key, part in value.items():
            for label, other in spoiled(part, arrays, scalars):
                yield f"{key}: {label}", value | {key: other}
    elif isinstance(value, list | tuple):
        if scalars and value:
            yield from (("short", value[:-1]), ("twice", value * 2), ("empty", ()))
        for label, parts in spoiled(dict(enumerate(value[:3])), arrays, scalars):
            yield label, (*parts.values(), *value[3:])
    elif dataclasses.is_dataclass(value):
        for label, parts in spoiled(vars(value), arrays, scalars):
            other = copy.copy(value)
            vars(other).update(parts)
            yield label, other
