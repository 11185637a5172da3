"""Opens .npz and .csv exports in NumPy."""

import csv
import zipfile

import numpy as np

from analytic import LINEAR, VIEWER_NAMES, assert_close, cell_size, check_leaves, exact, is_inner, samples

FIELDS = [*VIEWER_NAMES, "level"]


def check_npz(sample):
    path = sample.path.with_suffix(".npz")
    assert zipfile.ZipFile(path).testzip() is None
    data, axes = np.load(path), "xyz"[: sample.dims]
    assert sorted(data.files) == sorted([*FIELDS, *sample.tracers, *sample.fields, *axes, "time"])
    assert data["time"].shape == ()
    assert data["time"] == sample.time

    counts = [count >> (sample.finest - sample.level) for count in sample.cells]
    for axis, count, lower, upper in zip(axes, counts, sample.lower, sample.upper, strict=True):
        assert_close(data[axis], lower + (np.arange(count) + 0.5) * (upper - lower) / count, 1e-14, axis)
    for name in FIELDS:
        assert (data[name].shape, data[name].dtype) == (tuple(counts[::-1]), sample.dtype), name

    position = np.meshgrid(*(data[axis] for axis in axes[::-1]), indexing="ij")[::-1]
    levels = data["level"]
    averaged = levels >= sample.level
    inner = is_inner(sample, np.stack(position, axis=-1), 4 * cell_size(sample, levels))
    assert averaged.any()
    for name, expected in exact(*position).items():
        chosen = averaged | inner if name in LINEAR else levels == sample.level
        assert_close(data[name][chosen], expected[chosen], sample.tolerance, name)
    if sample.tracers:
        assert_close(data[sample.tracers[0]], 0.25, sample.tolerance, "the first tracer")
    centre = (sample.lower + sample.upper) / 2
    assert_close(data["rho"].mean(dtype=float), exact(*centre)["rho"], sample.tolerance, "mean density")

    half = np.load(sample.path.with_suffix(".half.npz"))
    assert half["x"].dtype == half["time"].dtype == np.float64
    for name in FIELDS:
        assert half[name].dtype == np.float16
        np.testing.assert_allclose(half[name].astype(float), data[name], rtol=2**-11 + 2**-23, atol=2**-25)


def check_csv(sample):
    with open(sample.path.with_suffix(".csv"), encoding="utf-8") as file:
        names = next(csv.reader(file))
        table = dict(zip(names, np.loadtxt(file, delimiter=",").T, strict=True))
    axes = "xyz"[: sample.dims]
    assert names == [*axes, *(f"d{axis}" for axis in axes), *FIELDS, *sample.tracers, *sample.fields]
    centres, sizes = (np.stack([table[prefix + axis] for axis in axes], axis=1) for prefix in ["", "d"])
    check_leaves(sample, centres, sizes, table)
    assert sample.dims > 1 or (np.diff(table["x"]) > 0).all()


for sample in samples():
    check_npz(sample)
    check_csv(sample)
