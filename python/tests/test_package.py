"""The wheel as a whole: its command, its types, and the examples and docs that use it."""

import contextlib
import doctest
import inspect
import itertools
import re
import runpy
import signal
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import alfven

ROOT = Path(__file__).parents[2]
ENDLESS = ["run", "orszag-tang", "--level", "5", "--backend", "cpu", "--set", "time.end=1e6", "--out", "r", "--quiet"]
LAUNCHERS = [{"OMPI_COMM_WORLD_SIZE": "2"}, {"SLURM_STEP_NUM_TASKS": "64"}, {"PMIX_RANK": "1"}]


def test_it_is_one_wheel_for_every_later_python(command):
    assert ROOT / "python" not in Path(alfven.__file__).parents
    assert "Tag: cp311-abi3-" in metadata.distribution("alfven").read_text("WHEEL")
    assert command("--version").stdout == f"alfven {alfven.__version__}\n"


def test_run_leaves_the_folder_that_the_command_does(vortex, command):
    Path("orszag-tang.toml").write_text(vortex.to_toml(), encoding="utf-8")
    command("run", "orszag-tang.toml", "--out", "theirs")
    assert alfven.run(vortex).time == 0.1
    ours, theirs = (
        {file.name: file.read_bytes() for file in Path(run).iterdir()} for run in ["runs/orszag-tang", "theirs"]
    )
    assert ours | {"summary.json": b""} == theirs | {"summary.json": b""}
    with pytest.raises(ValueError, match="already holds results"):
        alfven.run(vortex)


def test_a_row_that_may_be_cut_is_left_out_with_a_warning():
    Path("history.csv").write_text("step,time,mass\n0,0,12\n1,0.5,1", encoding="utf-8")
    with pytest.warns(alfven.AlfvenWarning, match="line 3 .* has no end"):
        assert alfven.load_history(".")["mass"].tolist() == [12]


@contextlib.contextmanager
def endless_run(program):
    """A run that has begun in the folder `r`."""
    with subprocess.Popen([program, *ENDLESS], stderr=subprocess.PIPE) as process:
        try:
            while not Path("r/mesh_0000.png").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot send Ctrl-C to one process")
def test_the_command_saves_on_ctrl_c(program):
    with endless_run(program) as process:
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"", 130)
    assert alfven.load("r").steps == alfven.load_history("r")["step"][-1]


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_the_command_says_that_it_lacks_mpi_when_its_twin_has_finished(command, launcher):
    arguments = ["run", "brio-wu", "--level", "5", "--backend", "cpu"]
    command(*arguments, **launcher)
    assert "lacks MPI" in command(*arguments, status=2, **launcher).stderr


def test_the_command_says_that_it_lacks_mpi_when_its_twin_is_running(program, command):
    with endless_run(program):
        for second, launcher in itertools.product([ENDLESS, ["resume", "r"]], LAUNCHERS):
            refusal = command(*second, status=2, **launcher).stderr
            assert "lacks MPI" in refusal and "another run is using it" in refusal


def test_the_stub_matches_the_native_module():
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "alfven._native"], check=True)


def test_every_public_name_has_a_docstring_and_stands_in_the_docs():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    members = [(name, getattr(alfven, name)) for name in alfven.__all__]
    for kind in [alfven.Case, alfven.Simulation, alfven.Snapshot]:
        members += [(name, member) for name, member in inspect.getmembers(kind) if not name.startswith("_")]
    for name, member in members:
        assert member.__doc__ and re.search(rf"[`.]{name}\b", page), name


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return "\n".join(found)


def test_the_docstrings_and_the_docs_work():
    for module in [alfven, alfven._case]:
        failed, attempted = doctest.testmod(module)
        assert attempted and not failed
    for page, case in [("README.md", "shaken.toml"), ("docs/python.md", None), ("docs/arrays.md", "arrays.toml")]:
        if case:
            Path(case).write_text(blocks(page, "toml"), encoding="utf-8")
        Path("page.py").write_text(blocks(page, "python"), encoding="utf-8")
        runpy.run_path("page.py")
    alfven.run("arrays.toml")


def test_kelvin_helmholtz_rates_are_within_3_percent_of_the_linear_theory(capsys):
    example = runpy.run_path(str(ROOT / "examples/kelvin_helmholtz.py"))
    k, simulated, theory = np.loadtxt(capsys.readouterr().out.splitlines()[1:]).T
    assert k.size == 5 and (theory > 0.05).all()
    np.testing.assert_allclose(simulated, theory, rtol=0.03)
    # The theory has converged.
    np.testing.assert_allclose(example["theory"](k[-1], 600), theory[-1], rtol=0.003)


def test_the_tearing_rate_is_within_3_percent_of_the_linear_theory(command):
    growth_rate = runpy.run_path(str(Path(__file__).with_name("tearing_theory.py")))["growth_rate"]
    assert command("run", "tearing", "--backend", "cpu", "--quiet").stderr == ""
    advice = re.search(r"alfven (plot .*)", command("cases", "tearing").stdout)[1]
    measured = float(re.search(r"growth rate ([\d.]+)", command(*advice.split()).stdout)[1])
    theory = growth_rate()
    np.testing.assert_allclose(measured, theory, rtol=0.03)
    # Collocation converges exponentially, so only the round-off of the eigenvalues is left.
    np.testing.assert_allclose(growth_rate(intervals=100), theory, rtol=1e-9)
