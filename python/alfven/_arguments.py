"""Checks what users pass, and puts it in the forms that the native module takes."""

import json
import numbers
import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]
Window: TypeAlias = Mapping[str, Sequence[float]]
Slice: TypeAlias = Mapping[str, float]
Machine: TypeAlias = tuple[int | None, str | None, int | None]
Value = TypeVar("Value")

AXES = ("x", "y", "z")


def count(name: str, value: int | None, most: int = 2**63 - 1) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Integral) or not 0 <= operator.index(value) <= most:
        raise ValueError(f"`{name}` must be a whole number that is neither negative nor huge, not {value!r}")
    return operator.index(value)


def by_axis(name: str, values: Mapping[str, Value] | None, example: str) -> list[Value | None]:
    if values is not None and not (isinstance(values, Mapping) and all(axis in AXES for axis in values)):
        raise ValueError(f"`{name}` must be a dict by axis, such as {example}, not {values!r}")
    return [(values or {}).get(axis) for axis in AXES]


def are_numbers(values: Iterable[object]) -> bool:
    return all(array.ndim == 0 and array.dtype.kind in "fiu" for array in map(np.asarray, values))


def selection(
    level: int | None, window: Window | None, slice: Slice | None
) -> tuple[int | None, list[Sequence[float] | None], list[float | None]]:
    ranges = by_axis("window", window, '{"x": (0.2, 0.4)}')
    if any(ends is not None and not (np.shape(ends) == (2,) and are_numbers(ends)) for ends in ranges):
        raise ValueError(f"`window` must have two numbers for an axis, not {window!r}")
    places = by_axis("slice", slice, '{"z": 0.5}')
    if not are_numbers((slice or {}).values()):
        raise ValueError(f"`slice` must have a number for an axis, not {slice!r}")
    return count("level", level, 255), ranges, places


def machine(threads: int | None, device: str | int | None, memory_limit: int | None) -> Machine:
    return count("threads", threads), None if device is None else str(device), count("memory_limit", memory_limit)


def request(
    out: FilePath | None,
    overwrite: bool,
    max_steps: int | None,
    threads: int | None,
    device: str | int | None,
    memory_limit: int | None,
) -> tuple[FilePath | None, bool, int | None, Machine]:
    return out, overwrite, count("max_steps", max_steps), machine(threads, device, memory_limit)


def array(name: str, values: ArrayLike) -> Array:
    """A copy in C order, which no other thread can change while the native module reads it."""
    if np.ma.is_masked(values):
        raise ValueError(f"the array `{name}` has masked values: fill them first")
    given = np.asarray(values)
    if given.dtype.kind not in "fiub":
        raise ValueError(f"the array `{name}` must hold real numbers, not {given.dtype}")
    return np.array(given, dtype=np.float64, order="C")


def toml(value: object) -> str:
    """A value as a case file would have it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(value) if abs(int(value)) < 2**63 else f"{value}.0"
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{ " + ", ".join(assignments(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    raise ValueError(f"a case cannot hold {value!r}: give a number, a text, a list or a dict")


def assignments(table: Mapping[str, object]) -> list[str]:
    """A key whose value is None is left out."""
    return [f"{toml_key(key)} = {toml(value)}" for key, value in table.items() if value is not None]


def toml_key(key: object) -> str:
    """Its dots lead into tables, as they do in a file."""
    return ".".join(part if part.isascii() and part.isidentifier() else toml(part) for part in str(key).split("."))


def toml_document(tables: Mapping[str, object]) -> str:
    """A key a line, so that a message can point at the one that is wrong."""
    lines = assignments({key: value for key, value in tables.items() if not isinstance(value, Mapping)})
    for key, table in tables.items():
        if isinstance(table, Mapping):
            lines += [f"[{toml_key(key)}]", *assignments(table)]
    return "\n".join(lines) + "\n"


def settings(changes: Mapping[str, object] | None) -> list[tuple[str, str]]:
    """None removes a key."""
    return [(key, "" if value is None else toml(value)) for key, value in (changes or {}).items()]
