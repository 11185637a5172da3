"""A run at one moment, and what can be read from it."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from . import _arguments, _native
from ._arguments import AXES, Array, FilePath, Slice, Window
from ._case import Case
from ._report import warn


class Picture:
    """What a notebook shows of `Snapshot.plot`. `png` holds the bytes of its file."""

    def __init__(self, png: bytes) -> None:
        self.png = png

    def _repr_png_(self) -> bytes:
        return self.png


class Snapshot:
    """A run at one moment: its case, its mesh and its exact state. `load` and `Simulation.snapshot` give one.

    A field is a name such as `"rho"` or `"current_z"`, a tracer, or a formula such as `"p/rho^gamma"`.
    Arrays are float64 copies, indexed `[z, y, x]`. Several methods take a part of the domain:

    - `level`: a coarser grid than the finest;
    - `window`: the cells that some ranges touch, as in `{"x": (0.2, 0.4)}`;
    - `slice`: the cells that hold a place, as in `{"z": 0.5}`. An array then lacks that axis.
    """

    def __init__(self, native: _native.Snapshot) -> None:
        self._inner = native

    @property
    def time(self) -> float:
        """The simulation time."""
        return self._inner.time()

    @property
    def steps(self) -> int:
        """The steps since the start of the run."""
        return self._inner.steps()

    @property
    def case(self) -> Case:
        """A copy of the case as it ran."""
        return Case._of(self._inner.case())

    @property
    def x(self) -> Array:
        """The centres of the finest cells along x."""
        return self._inner.centres(_arguments.selection(None, None, None))[0]

    @property
    def y(self) -> Array:
        """The same along y; none in 1D."""
        return self._inner.centres(_arguments.selection(None, None, None))[1]

    @property
    def z(self) -> Array:
        """The same along z; none in 1D and 2D."""
        return self._inner.centres(_arguments.selection(None, None, None))[2]

    def _checked(self, fields: str | Sequence[str]) -> list[str]:
        """The warnings come before the work, so one that is made an error leaves no file."""
        names = [fields] if isinstance(fields, str) else list(fields)
        warn(map(self._inner.case().check_field, names))
        return names

    def __getitem__(self, field: str) -> Array:
        """A field on the whole of the finest grid."""
        return self.field(field)

    def __contains__(self, field: str) -> bool:
        try:
            self._inner.case().check_field(field)
        except ValueError:
            return False
        return True

    def field(
        self, field: str, level: int | None = None, *, window: Window | None = None, slice: Slice | None = None
    ) -> Array:
        """A field on a uniform grid: averaged where the leaves are finer, and predicted where they are coarser."""
        self._checked([field])
        return self._inner.select(field, _arguments.selection(level, window, slice))

    def centres(
        self, level: int | None = None, *, window: Window | None = None, slice: Slice | None = None
    ) -> dict[str, Array]:
        """The centres of the cells that `field` gives, along each axis of the run."""
        centres = self._inner.centres(_arguments.selection(level, window, slice))
        return {axis: values for axis, values in zip(AXES, centres, strict=True) if values.size}

    def leaves(
        self,
        fields: str | Sequence[str] = (),
        level: int | None = None,
        *,
        window: Window | None = None,
        slice: Slice | None = None,
    ) -> dict[str, Array]:
        """The leaf cells themselves: their centres `x`, `y`, `z`, their sides `dx`, `dy`, `dz`, and these fields.

        Without fields it has those of an export. `"name = formula"` gives a formula a key.
        """
        return self._inner.leaves(self._checked(fields), _arguments.selection(level, window, slice))

    def spectrum(self, level: int | None = None) -> dict[str, Array]:
        """`k`, and the `kinetic` and `magnetic` energy in the shell around each. They add up to the energies."""
        warn([self._inner.spectrum_warning()])
        return self._inner.spectrum(_arguments.count("level", level, 255))

    def save(self, path: FilePath) -> None:
        """Writes a snapshot file, which `load` and the commands read."""
        self._inner.save(path)

    def export(
        self,
        path: FilePath,
        fields: str | Sequence[str] = (),
        level: int | None = None,
        *,
        window: Window | None = None,
        slice: Slice | None = None,
        only: bool = False,
        half: bool = False,
    ) -> None:
        """Writes `.npz`, `.csv`, `.vtu` or `.plt` as `alfven export --overwrite` does, with `fields` beside the usual."""
        self._inner.export(path, self._checked(fields), _arguments.selection(level, window, slice), only, half)

    def plot(
        self,
        field: str = "rho",
        out: FilePath | None = None,
        *,
        window: Window | None = None,
        slice: Slice | None = None,
        log: bool = False,
        min: float | None = None,
        max: float | None = None,
        colormap: str | None = None,
        mesh: bool = False,
        field_lines: int | None = None,
        stretch: bool = False,
        title: str | None = None,
        size: int | None = None,
    ) -> Picture:
        """Draws a field with the options of `alfven plot`. With `out`, it also writes that `.png`, `.svg` or `.pdf` file."""
        self._checked([field])
        selection = _arguments.selection(None, window, slice)
        lines = 20 if field_lines is True else _arguments.count("field_lines", field_lines or None)
        style: dict[str, object] = {
            "log": log,
            "min": min,
            "max": max,
            "colormap": colormap,
            "mesh": mesh,
            "stretch": stretch,
        }
        style |= {"field_lines": lines, "title": title, "size": _arguments.count("size", size)}
        return Picture(self._inner.picture(field, out, selection, style))

    def _repr_png_(self) -> bytes:
        return self.plot(size=512).png

    def __repr__(self) -> str:
        return f"<Snapshot of {self.case.name!r} at t = {self.time:.6g}, step {self.steps}>"

    def __reduce__(self) -> tuple[Callable[[bytes], "Snapshot"], tuple[bytes]]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "snapshot.alf")
            self.save(path)
            return unpickled, (path.read_bytes(),)


def unpickled(contents: bytes) -> Snapshot:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "snapshot.alf")
        path.write_bytes(contents)
        return Snapshot(_native.Snapshot.load(path, False))
