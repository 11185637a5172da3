"""Opens plotfiles in yt, through the snippet that docs/outputs.md gives to users."""

import os
import re
import runpy
from pathlib import Path

import numpy as np
import yt

from analytic import LINEAR, VIEWER_NAMES, assert_close, check_leaves, exact, folder, samples, viewer_names


def run_snippet():
    page = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")
    (snippet,) = (code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "import yt" in code)
    os.chdir(folder())
    Path("snippet.py").write_text(snippet, encoding="utf-8")
    names = runpy.run_path("snippet.py")
    assert list(folder().glob("result.plt*.png"))
    return names["load"]


def check_leaf_cells(sample, ds):
    data, axes = ds.all_data(), "xyz"[: sample.dims]
    centres, sizes = (np.stack([data["index", prefix + axis].d for axis in axes], axis=1) for prefix in ["", "d"])
    values = {name: data["boxlib", shown].d for name, shown in viewer_names(sample).items()}
    check_leaves(sample, centres, sizes, values)

    # yt's own derived fields must agree with the solver's, whose magnetic pressure is B²/2.
    squared = values["bx"] ** 2 + values["by"] ** 2 + values["bz"] ** 2
    for name, expected in {
        "density": values["rho"],
        "pressure": values["p"],
        "velocity_y": values["uy"],
        "magnetic_pressure": squared / 2,
        "plasma_beta": 2 * values["p"] / squared,
        "alfven_speed": np.sqrt(squared / values["rho"]),
        "sound_speed": np.sqrt(1.4 * values["p"] / values["rho"]),
    }.items():
        assert_close(data["gas", name].in_cgs().d, expected, 1e-12, name)


def check_covered_cells(sample, ds):
    base = ds.covering_grid(0, ds.domain_left_edge, ds.domain_dimensions)
    expected = exact(*(base["index", axis].d for axis in "xyz"[: sample.dims]))
    for name in LINEAR:
        assert_close(base["boxlib", VIEWER_NAMES[name]].d, expected[name], sample.tolerance, name)
    finest = ds.covering_grid(ds.max_level, ds.domain_left_edge, ds.domain_dimensions * refinement(sample, ds))
    assert_close(finest["boxlib", "density"].d.mean(), expected["rho"].mean(), sample.tolerance, "mean density")


def refinement(sample, ds):
    return np.where(np.arange(3) < sample.dims, 2**ds.max_level, 1)


yt.set_log_level("error")
load = run_snippet()
for sample in samples():
    ds = load(sample.path.with_suffix(".plt"))
    assert (ds.dimensionality, float(ds.current_time)) == (sample.dims, sample.time)
    assert list(ds.periodicity[: sample.dims]) == sample.periodic
    check_leaf_cells(sample, ds)
    check_covered_cells(sample, ds)
