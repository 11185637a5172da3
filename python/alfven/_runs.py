"""Runs with a folder, as the commands do them, and what they leave there."""

from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Array, FilePath
from ._case import Case, CaseSource
from ._report import reporting, warn
from ._snapshot import Snapshot


def run(
    case: CaseSource,
    out: FilePath | None = None,
    *,
    initial: Mapping[str, ArrayLike] | None = None,
    overwrite: bool = False,
    max_steps: int | None = None,
    threads: int | None = None,
    device: str | int | None = None,
    memory_limit: int | None = None,
    progress: bool | None = None,
) -> Snapshot:
    """Runs a case as `alfven run` does, into the folder `out` or else `runs/NAME`. Returns the last snapshot.

    On Ctrl-C it saves first, and `resume` goes on. The other arguments are those of the command and of `Simulation`.
    """
    native = Case(case)._ready(initial)._inner
    request = _arguments.request(out, overwrite, max_steps, threads, device, memory_limit)
    with reporting(progress) as report:
        return load(_native.run(native, request, report))


def resume(
    source: FilePath,
    settings: Mapping[str, object] | None = None,
    *,
    out: FilePath | None = None,
    overwrite: bool = False,
    max_steps: int | None = None,
    threads: int | None = None,
    device: str | int | None = None,
    memory_limit: int | None = None,
    progress: bool | None = None,
) -> Snapshot:
    """Goes on from a run folder or a snapshot file as `alfven resume` does, with these changes to its case."""
    request = _arguments.request(out, overwrite, max_steps, threads, device, memory_limit)
    with reporting(progress) as report:
        return load(_native.resume(source, _arguments.settings(settings), request, report))


def load(path: FilePath, *, stream: bool = False) -> Snapshot:
    """Reads a snapshot file, or the latest one of a run folder.

    With `stream` it may be larger than memory: the file stays open, and its cells are read as they are needed.
    """
    return Snapshot(_native.Snapshot.load(path, stream))


def load_history(folder: FilePath) -> dict[str, Array]:
    """The columns of a run folder's `history.csv`."""
    return load_table(Path(folder, "history.csv"))


def load_probes(folder: FilePath) -> dict[str, Array]:
    """The columns of a run folder's `probes.csv`."""
    return load_table(Path(folder, "probes.csv"))


def load_table(path: Path) -> dict[str, Array]:
    columns, warning = _native.load_table(path)
    warn([warning])
    return columns
