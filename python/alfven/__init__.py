"""Compressible magnetohydrodynamics on an adaptive multiresolution mesh, on any GPU or CPU.

A `Case` describes a problem, a `Simulation` solves it, and a `Snapshot` holds its state at one moment.
`run` and `resume` do what the commands do, with a run folder.

>>> case = Case("orszag-tang", {"mesh.level": 6})
>>> simulation = Simulation(case)
>>> simulation.run(until=0.1)
>>> simulation.snapshot()["rho"].shape
(64, 64)

Bad input raises `ValueError`, and what is allowed but doubtful gives an `AlfvenWarning`.
"""

from . import _native
from ._case import Case, cases
from ._native import DivergedError
from ._report import AlfvenWarning
from ._runs import load, load_history, load_probes, resume, run
from ._simulation import Simulation
from ._snapshot import Picture, Snapshot

__version__: str = _native.VERSION
__all__ = [
    "AlfvenWarning",
    "Case",
    "DivergedError",
    "Picture",
    "Simulation",
    "Snapshot",
    "cases",
    "load",
    "load_history",
    "load_probes",
    "resume",
    "run",
]
