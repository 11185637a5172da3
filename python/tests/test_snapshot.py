import io
import multiprocessing
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
import resvg_py
from PIL import Image, ImageFilter

import alfven


@pytest.fixture(scope="module")
def blast():
    simulation = alfven.Simulation(
        alfven.Case("blast2d", {"mesh.level": 8, "run.backend": "cpu", "run.precision": "f64"})
    )
    simulation.run(until=0.01)
    return simulation.snapshot()


def test_arrays_are_indexed_z_y_x_on_any_level_window_and_slice(blast):
    rho = blast["rho"]
    assert rho.shape == (blast.y.size, blast.x.size) and blast.z.size == 0
    assert "beta" in blast and "dye" not in blast
    assert (blast["x"] == blast.x).all() and (blast["y"].T == blast.y).all()
    np.testing.assert_allclose(blast["p/rho^gamma"], blast["p"] / rho ** (5 / 3), rtol=1e-14)
    np.testing.assert_allclose(blast.field("rho", level=6), rho.reshape(-1, 4, rho.shape[1] // 4, 4).mean(axis=(1, 3)))
    part = {"window": {"x": (blast.x[10], blast.x[99])}, "slice": {"y": blast.y[120]}}
    assert (blast.field("rho", **part) == rho[120, 10:100]).all()
    assert (blast.centres(**part)["x"] == blast.x[10:100]).all()
    assert blast.field("rho", slice={"x": blast.x[3], "y": blast.y[4]}) == rho[4, 3]

    blast.export("part.npz", "s = p/rho^gamma", **part)
    with np.load("part.npz") as file:
        assert (file["s"] == blast.field("p/rho^gamma", **part)).all() and file["y"] == blast.y[120]


def test_the_leaves_cover_the_domain_and_hold_its_mass(blast):
    leaves = blast.leaves()
    areas = leaves["dx"] * leaves["dy"]
    assert len(set(leaves["level"])) >= 3
    np.testing.assert_allclose(leaves["rho"] @ areas / areas.sum(), blast["rho"].mean(), rtol=1e-13)
    assert list(blast.leaves(["heat = 1.5*p"])) == ["x", "y", "dx", "dy", "heat"]


def test_the_spectrum_is_numpys(vortex):
    snapshot = alfven.run(vortex)
    k = np.hypot(*np.meshgrid(*[np.fft.fftfreq(64, 1 / 64)] * 2))
    for kind, components in [("kinetic", ["sqrt(rho)*ux", "sqrt(rho)*uy"]), ("magnetic", ["bx", "by"])]:
        power = sum(abs(np.fft.fft2(snapshot[name], norm="forward")) ** 2 for name in components) / 2
        expected = np.bincount(k.round().astype(int).ravel(), power.ravel())
        np.testing.assert_allclose(snapshot.spectrum()[kind], expected, rtol=1e-8, atol=1e-25)


def test_the_spectrum_of_a_bounded_domain_has_the_commands_warning(vortex, command):
    vortex["domain.boundary"] = "outflow"
    snapshot = alfven.Simulation(vortex).snapshot()
    snapshot.save("bounded.alf")
    with pytest.warns(alfven.AlfvenWarning, match="not periodic") as caught:
        snapshot.spectrum()
    assert command("plot", "bounded.alf", "--spectrum").stderr == "".join(f"warning: {w.message}\n" for w in caught)


def test_the_names_of_a_case_win_over_those_of_the_fields(vortex):
    vortex["output.fields"] = ["temperature = 2*p/rho", "density"]
    vortex["define.U"] = "3*y"
    with pytest.warns(alfven.AlfvenWarning, match="no formula uses `U`"):
        snapshot = alfven.Simulation(vortex).snapshot()
    for field in ["temperature", "1*temperature"]:
        np.testing.assert_allclose(snapshot[field], 2 * snapshot["p"] / snapshot["rho"], rtol=1e-14)
    with pytest.warns(alfven.AlfvenWarning, match="write `speed`"):
        np.testing.assert_allclose(snapshot["U"][:, 0], 3 * snapshot.y, rtol=1e-14)


def test_a_saved_snapshot_loads_whole_or_streamed(blast):
    blast.save("blast.alf")
    for loaded in [alfven.load("blast.alf"), alfven.load(Path("blast.alf"), stream=True)]:
        assert (loaded.time, loaded.steps) == (blast.time, blast.steps) and (
            loaded["current"] == blast["current"]
        ).all()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_forked_processes_share_a_streamed_snapshot(blast):
    blast.save("blast.alf")
    streamed = alfven.load("blast.alf", stream=True)
    expected = blast["ux"]

    def read():
        assert all((streamed["ux"] == expected).all() for _ in range(20))

    processes = [multiprocessing.get_context("fork").Process(target=read, daemon=True) for _ in range(4)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * 4


def test_a_notebook_gets_a_picture(blast):
    for shown in [blast, blast.plot("current", log=True, field_lines=True, size=300)]:
        assert len(Image.open(io.BytesIO(shown._repr_png_())).getcolors(1 << 24)) > 100


def blurred(image):
    return np.asarray(image.convert("RGB").filter(ImageFilter.GaussianBlur(3)), dtype=float)


@pytest.mark.parametrize("options", [{"mesh": True, "field_lines": 9, "max": 1.2}, {"slice": {"y": 0.0}, "log": True}])
def test_other_readers_see_in_svg_and_pdf_what_the_png_shows(blast, options):
    title = 'R&D <β> "1"'
    pictures = {blast.plot("rho", name, title=title, **options).png for name in [None, "a.png", "a.svg", "a.pdf"]}
    assert pictures == {Path("a.png").read_bytes()}
    png = blurred(Image.open("a.png"))

    with pypdfium2.PdfDocument("a.pdf") as document:
        assert title in document[0].get_textpage().get_text_bounded()
        assert abs(blurred(document[0].render().to_pil()) - png).max() < 25

    assert title in [element.text for element in ElementTree.parse("a.svg").iter()]
    # Its text is set in whatever fonts this machine has, so only the rest is compared.
    svg = blurred(Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_path="a.svg", skip_system_fonts=True)))))
    assert abs(svg - png)[90:-90, 140:-130].max() < 25


def test_no_argument_gets_further_than_an_exception(blast):
    for attempt in [
        lambda: blast["presure"],
        lambda: blast["(" * 100_000],
        lambda: blast.field("rho", level=-1),
        lambda: blast.field("rho", level=30),
        lambda: blast.field("rho", window={"w": (0, 1)}),
        lambda: blast.field("rho", window={"x": 0.5}),
        lambda: blast.field("rho", window={"x": (np.nan, 0.1)}),
        lambda: blast.field("rho", slice={"y": np.nan}),
        lambda: blast.field("rho", slice={"z": 0}),
        lambda: blast.field("rho", window={"x": (None, 0.1)}),
        lambda: blast.field("rho", slice={"x": "0"}),
        lambda: blast.plot(size=0),
        lambda: blast.plot(size=10**12),
        lambda: blast.plot(min=np.nan),
        lambda: blast.plot(colormap="jet"),
        lambda: blast.plot(out="a.jpg"),
        lambda: blast.export("a.h5"),
        lambda: blast.export("a.csv", only=True),
        lambda: alfven.load("missing"),
        lambda: alfven.load_probes("."),
    ]:
        with pytest.raises(ValueError):
            attempt()
    with pytest.raises(OSError, match="cannot write"):
        blast.save("no/such/folder.alf")
