"""A problem with all its settings."""

import contextlib
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Array, FilePath

# As `initial.file`, it stands for arrays that a program gives.
ARRAYS = "<arrays>"

CaseSource: TypeAlias = "Case | FilePath | Mapping[str, object]"


def cases() -> list[str]:
    """The names of the built-in cases."""
    return _native.builtin_names()


class Case:
    """A problem with all its settings, checked as `alfven run` checks it.

    `source` is the name of a built-in case, the path of a case file, a dict of the tables of such a file, or a case
    to copy. `settings` then changes keys, as `update` does. A dict may leave its initial state to arrays.

    >>> case = Case("orszag-tang")
    >>> case["mesh.level"] = 7
    >>> case["mesh.level"]
    7
    """

    _inner: _native.Case
    # Why a dict without an initial state cannot run before it gets arrays.
    # The native case cannot tell it from one that asks for arrays itself, and must never run without them.
    _lack: str | None

    def __init__(self, source: CaseSource, settings: Mapping[str, object] | None = None) -> None:
        self._lack = None
        if isinstance(source, Case):
            self.__dict__.update(source.__dict__)
        elif isinstance(source, Mapping):
            self._read_tables(source)
        else:
            self._inner = _native.Case.open(source)
        if settings:
            self.update(settings)

    def _read_tables(self, tables: Mapping[str, object]) -> None:
        try:
            self._inner = _native.Case.from_toml(_arguments.toml_document(tables))
        except ValueError as error:
            initial = tables.get("initial") or {}
            if isinstance(initial, Mapping) and "file" not in initial:
                with contextlib.suppress(ValueError):
                    awaiting = {**tables, "initial": {**initial, "file": ARRAYS}}
                    self._inner = _native.Case.from_toml(_arguments.toml_document(awaiting))
                    self._lack = str(error)
            if self._lack is None:
                raise

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """The case in the text of a case file."""
        return cls._of(_native.Case.from_toml(text))

    @classmethod
    def _of(cls, native: _native.Case) -> Self:
        case = cls.__new__(cls)
        case._inner = native
        case._lack = None
        return case

    def _ready(self, initial: Mapping[str, ArrayLike] | None) -> "Case":
        """A copy that starts from these arrays too."""
        case = Case(self)
        if initial:
            arrays = [(name, _arguments.array(name, values)) for name, values in initial.items()]
            case._inner = self._inner.with_arrays(arrays)
            case._lack = None
        if case._lack is not None:
            raise ValueError(case._lack)
        return case

    @property
    def name(self) -> str:
        """The title of its pictures, and the name of its run folder."""
        return self._inner.name()

    @name.setter
    def name(self, name: str) -> None:
        self._inner = self._inner.with_name(name)

    def update(self, settings: Mapping[str, object]) -> None:
        """Changes several keys, such as `{"time.end": 2}`, and checks the case after the last. None removes a key."""
        self._inner = self._inner.with_settings(_arguments.settings(settings))
        if self._lack is not None:
            try:
                self._inner = self._inner.with_settings([("initial.file", "")])
                self._lack = None
            except ValueError as error:
                self._lack = str(error)

    def __setitem__(self, key: str, value: object) -> None:
        self.update({key: value})

    def __delitem__(self, key: str) -> None:
        self.update({key: None})

    def __getitem__(self, key: str) -> Any:
        """A key such as `"mesh.level"` or `"boundary.0.uy"`, or a whole table, which is read-only. A formula is its text."""
        value: Any = self.to_dict()
        try:
            for part in re.split(r"[.\[]", key.replace("]", "")):
                value = value[int(part) if isinstance(value, list) else part]
        except (LookupError, TypeError, ValueError):
            raise KeyError(key) from None
        return read_only(value)

    def keys(self) -> list[str]:
        """The names of its tables."""
        return list(self.to_dict())

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __contains__(self, key: str) -> bool:
        try:
            self[key]
        except KeyError:
            return False
        return True

    def copy(self) -> "Case":
        """A case that can be changed apart from this one."""
        return Case(self)

    def __copy__(self) -> "Case":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Case":
        return self.copy()

    def to_toml(self) -> str:
        """The text of a case file that gives this case, with every default filled in."""
        return self._inner.to_toml()

    def to_dict(self) -> dict[str, Any]:
        """The same as a dict of tables."""
        return tomllib.loads(self.to_toml())

    def __repr__(self) -> str:
        return f"# {self.name!r}\n{self.to_toml()}"

    def __reduce__(self) -> tuple[Callable[..., "Case"], tuple[object, ...]]:
        arrays, file = self._inner.given_arrays()
        return unpickled, (self.name, self.to_toml(), arrays, file, self._lack)


def read_only(value: object) -> object:
    """A change to a copy of a table would go unnoticed."""
    if isinstance(value, dict):
        return MappingProxyType({key: read_only(member) for key, member in value.items()})
    return [read_only(member) for member in value] if isinstance(value, list) else value


def unpickled(name: str, text: str, arrays: dict[str, Array], file: FilePath | None, lack: str | None) -> Case:
    case = Case.from_toml(text)
    if arrays:
        # Arrays replace formulas, and those that the text has came after them.
        initial = case["initial"]
        case = Case(case, {"initial.file": file or ARRAYS})._ready(arrays)
        case["initial"] = initial
    case.name = name
    case._lack = lack
    return case
