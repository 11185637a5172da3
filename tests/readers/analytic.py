"""The samples that src/output/export/tests writes, and the values that they must hold."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

VIEWER_NAMES = {
    "rho": "density",
    "p": "pressure",
    "ux": "x_velocity",
    "uy": "y_velocity",
    "uz": "z_velocity",
    "bx": "Bx",
    "by": "By",
    "bz": "Bz",
    "psi": "psi",
    "div_b": "div_b",
}
# These are linear, so projection keeps them exact, and so does prediction away from the sides.
LINEAR = ["rho", "bx", "by", "bz", "psi"]


def exact(x, y=0.0, z=0.0):
    return {
        "rho": 3 + 0.5 * x + 0.25 * y - 0.75 * z,
        "p": 5 + np.sin(x + 2 * y + 3 * z),
        "ux": 0.5 * np.cos(x - y),
        "uy": 0.3 * x * y - z,
        "uz": 0.2 + 0.1 * x * x + y * z,
        "bx": 0.3 + 0.2 * x + 0.1 * y + 0.4 * z,
        "by": -0.4 + 0.7 * x + 0.3 * y - 0.2 * z,
        "bz": 0.1 - 0.3 * x + 0.6 * y + 0.5 * z,
        "psi": 0.01 * x - 0.02 * y + 0.03 * z,
    }


def viewer_names(sample):
    return {**VIEWER_NAMES, **{name: name for name in sample.tracers + sample.fields}}


def folder():
    return Path(sys.argv[1])


def samples():
    """Yields each sample, having named it so that a failure can be placed."""
    described = json.loads((folder() / "samples.json").read_text(encoding="utf-8"))
    assert described
    for fields in described:
        sample = SimpleNamespace(**fields)
        print("reading", sample.name, flush=True)
        sample.path = folder() / sample.name
        sample.dims = len(sample.cells)
        sample.lower, sample.upper = np.array(sample.lower), np.array(sample.upper)
        sample.tolerance = {"float32": 1e-6, "float64": 1e-13}[sample.dtype]
        yield sample


def cell_size(sample, levels):
    """The sides of cells of these levels, a row each."""
    finest = (sample.upper - sample.lower) / sample.cells
    return finest * 2.0 ** (sample.finest - np.asarray(levels, float))[..., None]


def is_inner(sample, centres, margins):
    return ((centres - margins > sample.lower) & (centres + margins < sample.upper)).all(axis=-1)


def assert_close(values, expected, tolerance, name):
    np.testing.assert_allclose(values, expected, rtol=tolerance, atol=tolerance, equal_nan=False, err_msg=name)


def check_leaves(sample, centres, sizes, values):
    """Checks the leaf cells that a reader found: they tile the domain and hold the exact values."""
    levels = np.rint(sample.finest - np.log2(sizes[:, 0] / cell_size(sample, sample.finest)[0])).astype(int)
    assert_close(sizes, cell_size(sample, levels), 1e-12, "cell sizes")
    assert {str(level): int((levels == level).sum()) for level in set(levels)} == sample.leaves
    assert len(np.unique(centres.round(9), axis=0)) == len(centres)
    assert_close(sizes.prod(axis=1).sum(), (sample.upper - sample.lower).prod(), 1e-12, "volume")

    # Where --level merged cells, only the linear fields keep their value at the centre.
    whole = (levels < sample.level) | (sample.level == sample.finest)
    for name, expected in exact(*centres.T).items():
        chosen = whole | (name in LINEAR)
        assert_close(values[name][chosen], expected[chosen], sample.tolerance, name)
    if sample.tracers:
        first, second = (values[name] for name in sample.tracers)
        assert_close(first, 0.25, sample.tolerance, "the first tracer")
        assert_close(second * values["rho"], values["psi"], sample.tolerance, "the second tracer")
    if sample.fields:
        temperature, formula = (values[name] for name in sample.fields)
        assert_close(temperature, values["p"] / values["rho"], sample.tolerance, "a further field")
        assert_close(formula / 1e3, np.where(centres[:, 0] < 0.5, 1, 0.25), sample.tolerance, "a formula")
    if "level" in values:
        assert (values["level"][whole] == levels[whole]).all()
        assert (values["level"] >= levels).all()

    inner = is_inner(sample, centres, 3 * sizes)
    assert inner.any() or sample.level < sample.finest
    divergence = sum([0.2, 0.3, 0.5][: sample.dims])
    assert_close(values["div_b"][inner], divergence, sample.tolerance / sizes.min(), "div_b")
