import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import alfven


def after(case, steps):
    simulation = alfven.Simulation(case)
    simulation.step(steps)
    return simulation.snapshot()


def test_a_loop_lands_on_its_times_and_keeps_the_history(vortex):
    vortex["output.probes.craft"] = ["0.2 + t", 0.5]
    simulation = alfven.Simulation(vortex)
    for time in [0.03, 0.06]:
        simulation.run(until=time)
        assert simulation.time == time
    simulation.run()
    history, probes, snapshot = simulation.history, simulation.probes, simulation.snapshot()
    assert {0, 0.03, 0.06, 0.1} < set(history["time"]) and (np.diff(history["step"]) > 0).all()
    assert (history["step"][-1], history["leaves"][-1], snapshot.time) == (simulation.steps, simulation.leaves, 0.1)
    np.testing.assert_allclose(history["energy"], snapshot["energy"].mean(), rtol=1e-6)
    np.testing.assert_allclose(probes["craft_x"], 0.2 + history["time"])
    for until in [0.05, np.nan, np.inf]:
        with pytest.raises(ValueError, match="cannot run to"):
            simulation.run(until)


def test_a_resumed_simulation_has_the_bits_of_an_unbroken_one(vortex):
    simulation = alfven.Simulation.resume(after(vortex, 5), {"time.end": 1})
    simulation.step(4)
    assert (simulation.snapshot()["energy"] == after(vortex, 9)["energy"]).all()


def test_the_wheel_holds_both_back_ends(vortex):
    on_cpu = after(vortex, 5)
    vortex["run.backend"] = "gpu"
    np.testing.assert_allclose(after(vortex, 5)["p"], on_cpu["p"], rtol=1e-4)


def interrupt_when(condition):
    """Sends Ctrl-C from another thread, which could not get that far if the run held the GIL."""

    def wait_and_send():
        while not condition():
            threading.Event().wait(0.001)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=wait_and_send, daemon=True).start()


def test_ctrl_c_leaves_a_simulation_that_goes_on(vortex):
    simulation = alfven.Simulation(vortex)

    def is_running():
        try:
            return simulation.time < 0
        except RuntimeError as error:
            return "is running" in str(error)

    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, interrupt_when, [is_running]).start()
        simulation.run(until=1e6)
    simulation.step(3)
    assert (simulation.snapshot()["energy"] == after(vortex, simulation.steps)["energy"]).all()


def test_ctrl_c_saves_a_run_with_a_folder(vortex):
    vortex["time.end"] = 1e6
    interrupt_when(lambda: os.path.exists("r/mesh_0000.png"))
    with pytest.raises(KeyboardInterrupt):
        alfven.run(vortex, out="r")
    assert alfven.load("r").steps == alfven.load_history("r")["step"][-1]
    end = alfven.resume("r", max_steps=3)
    assert (end["energy"] == after(vortex, end.steps)["energy"]).all()


def test_a_bar_shows_only_where_it_is_wanted(vortex, capsys):
    alfven.Simulation(vortex).run()
    assert capsys.readouterr().err == ""
    alfven.Simulation(vortex).run(progress=True)
    assert "100%" in (bar := capsys.readouterr().err) and "t = 0.1, step" in bar


def test_warnings_point_at_the_callers_line(vortex):
    vortex["initial.bx"] = "sin(2*pi*x)"
    for start in [alfven.Simulation, alfven.run]:
        with pytest.warns(alfven.AlfvenWarning, match="divergence") as caught:
            start(vortex)
        assert [warning.filename for warning in caught] == [__file__]


def test_a_failure_is_an_exception_and_keeps_the_history(vortex):
    simulation = alfven.Simulation(alfven.Case(vortex, {"physics.viscosity": "1e-3*(0.05 - t)"}))
    for _ in range(2):
        with pytest.raises((ValueError, alfven.DivergedError), match="physics.viscosity"):
            simulation.run()
    assert 0 < simulation.history["time"][-1] < 0.05
    with pytest.raises((ValueError, MemoryError), match="memory"):
        alfven.Simulation(vortex, memory_limit=1000)
    for options in [{"threads": 0}, {"threads": -1}, {"threads": 1.5}, {"device": "none such"}]:
        with pytest.raises(ValueError):
            alfven.Simulation(vortex, **options)


def test_threads_run_simulations_side_by_side(vortex):
    with ThreadPoolExecutor(4) as pool:
        ends = list(pool.map(after, [vortex] * 4, [20] * 4))
    assert all((end["energy"] == ends[0]["energy"]).all() for end in ends)


@pytest.mark.parametrize(
    "method", [method for method in ["fork", "spawn"] if method in multiprocessing.get_all_start_methods()]
)
def test_other_processes_take_cases_and_give_snapshots(vortex, method):
    vortex["output.formats"] = []
    here = alfven.run(vortex, "here")
    with multiprocessing.get_context(method).Pool(1) as pool:
        there = pool.apply_async(alfven.run, (vortex, "there")).get(timeout=120)
    assert (there["energy"] == here["energy"]).all()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_a_forked_simulation_refuses_to_hang(vortex):
    simulation = alfven.Simulation(vortex)

    def child():
        with pytest.raises(RuntimeError, match="belongs to the process"):
            simulation.run()

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0
