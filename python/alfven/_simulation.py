"""A case being solved, in a loop that the user owns."""

import sys
from collections.abc import Mapping
from typing import Self

from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Array
from ._case import Case, CaseSource
from ._report import reporting, warn
from ._snapshot import Snapshot


class Simulation:
    """A case being solved. It writes no files.

    `initial` holds arrays by name, indexed `[z, y, x]` and on any level, which replace the case's formulas for those.
    `threads`, `device` and `memory_limit`, in bytes, are the options of `alfven run`.
    The back end and the precision are keys of the case: `run.backend` and `run.precision`.
    """

    def __init__(
        self,
        case: CaseSource,
        initial: Mapping[str, ArrayLike] | None = None,
        threads: int | None = None,
        *,
        device: str | int | None = None,
        memory_limit: int | None = None,
    ) -> None:
        self._case = Case(case)._ready(initial)
        self._inner = _native.Simulation.start(self._case._inner, _arguments.machine(threads, device, memory_limit))
        self._warn()

    @classmethod
    def resume(
        cls,
        snapshot: Snapshot,
        settings: Mapping[str, object] | None = None,
        *,
        threads: int | None = None,
        device: str | int | None = None,
        memory_limit: int | None = None,
    ) -> Self:
        """Goes on from a snapshot, with these changes to its case. Without any, it gives the bits of an unbroken run."""
        simulation = cls.__new__(cls)
        simulation._case = Case(snapshot.case, settings)
        machine = _arguments.machine(threads, device, memory_limit)
        simulation._inner = _native.Simulation.resume(snapshot._inner, simulation._case._inner, machine)
        simulation._warn()
        return simulation

    def _warn(self) -> None:
        warn(self._inner.take_warnings())

    def run(self, until: float | None = None, *, progress: bool | None = None) -> None:
        """Runs to exactly the time `until`, which may lie beyond the end of the case, or else to that end.

        Other threads go on meanwhile. After Ctrl-C the simulation is whole, and can go on.
        A run of over a second shows a bar in a terminal or a notebook, unless `progress` says otherwise.
        """
        self._advance(max(self._case._inner.end(), self.time) if until is None else until, None, progress)

    def step(self, steps: int = 1, *, progress: bool | None = None) -> None:
        """Takes so many steps of full length, whatever the end of the case."""
        self._advance(sys.float_info.max, _arguments.count("steps", steps) or 0, progress)

    def _advance(self, until: float, steps: int | None, progress: bool | None) -> None:
        last_step = None if steps is None else self.steps + steps
        try:
            with reporting(progress, until, last_step) as report:
                self._inner.run(until, steps, report)
        finally:
            self._warn()

    @property
    def case(self) -> Case:
        """A copy of the case that it solves."""
        return self._case.copy()

    @property
    def time(self) -> float:
        """The simulation time reached."""
        return self._inner.progress()[0]

    @property
    def steps(self) -> int:
        """The steps taken since t = 0."""
        return self._inner.progress()[1]

    @property
    def leaves(self) -> int:
        """The number of leaf cells."""
        return self._inner.progress()[2]

    @property
    def history(self) -> dict[str, Array]:
        """The columns of `history.csv`: a row for every `output.history_every` steps, and for each stop."""
        columns = self._inner.history()
        self._warn()
        return columns

    @property
    def probes(self) -> dict[str, Array]:
        """The columns of `probes.csv`, with a row for each of the history's."""
        columns = self._inner.probes()
        self._warn()
        return columns

    def snapshot(self) -> Snapshot:
        """A copy of the present state."""
        return Snapshot(self._inner.snapshot())

    def __repr__(self) -> str:
        return f"<Simulation of {self._case.name!r} at t = {self.time:.6g}, step {self.steps}, {self.leaves} leaves>"
