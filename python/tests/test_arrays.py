"""Starts from arrays, and from the files that NumPy writes."""

import itertools
import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import alfven

RANDOM = np.random.default_rng(1)
RHO = RANDOM.uniform(1, 2, (16, 32))


def start(box, save=np.savez, formulas=None, **arrays):
    save("state.npz", **arrays)
    return alfven.Simulation(box | {"initial": {"file": "state.npz", **(formulas or {"p": 1})}})


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_every_layout_gives_the_same_numbers(box, save):
    for byte_order, kind, order in itertools.product("<>", ["f2", "f4", "f8", "i4", "u1"], "CF"):
        rho = np.asarray(100 * RHO, dtype=byte_order + kind, order=order)
        assert (start(box, save, rho=rho).snapshot()["rho"] == rho).all(), rho.dtype


@pytest.mark.parametrize(("save", "order"), [(np.savez, "F"), (np.savez_compressed, "C")])
def test_an_array_too_large_to_be_held_gives_its_means(box, save, order):
    fine = np.asarray(np.kron(RHO, np.ones((128, 128))), order=order)
    assert fine.nbytes > 2**25
    np.testing.assert_allclose(start(box, save, rho=fine).snapshot()["rho"], RHO, rtol=1e-12)


def test_a_cube_is_indexed_z_y_x_in_any_memory_order(box):
    box |= {"domain": {"x": [0, 4], "y": [0, 2], "z": [0, 1]}, "mesh": {"cells": [32, 16, 8], "threshold": 0}}
    rho = RANDOM.uniform(1, 2, (8, 16, 32))
    for array in [rho, np.asfortranarray(rho), np.repeat(rho, 2, axis=2)[..., ::2]]:
        for simulation in [start(box, rho=array), alfven.Simulation(box, initial={"rho": array, "p": array})]:
            assert (simulation.snapshot()["rho"] == rho).all()


def test_a_formula_replaces_an_array_of_a_file_and_an_array_replaces_a_formula(box, vortex):
    snapshot = start(box, formulas={"p": 1, "ux": 0.5}, rho=RHO, ux=RHO, uy=RHO).snapshot()
    np.testing.assert_allclose([snapshot["ux"], snapshot["uy"]], [0.5 + 0 * RHO, RHO], rtol=1e-15)
    plain = alfven.Simulation(vortex).snapshot()
    mixed = alfven.Simulation(vortex, initial={"rho": np.full((64, 64), 3.0)}, threads=1).snapshot()
    np.testing.assert_allclose([mixed["rho"], mixed["ux"]], [3 + 0 * plain["rho"], plain["ux"]], atol=1e-2)


def test_a_case_starts_from_its_file_as_it_is_then(box):
    case = start(box, rho=RHO).case
    mixed = alfven.Simulation(case, initial={"ux": RHO}).case
    np.savez("state.npz", rho=2 * RHO)
    assert (alfven.Simulation(case).snapshot()["rho"] == 2 * RHO).all()
    with pytest.raises(ValueError, match="has changed"):
        alfven.Simulation(mixed)


def test_more_arrays_add_to_those_of_a_file_in_a_snapshots_case_and_in_a_pickle(box):
    simulation = alfven.Simulation(start(box, rho=RHO, ux=RHO).snapshot().case, initial={"uy": RHO, "uz": RHO})
    case = simulation.case
    case["initial.uz"] = 9
    for each in [case, pickle.loads(pickle.dumps(case))]:
        snapshot = alfven.Simulation(each).snapshot()
        np.testing.assert_allclose([snapshot[name] for name in ["rho", "ux", "uy", "uz"]], [RHO] * 3 + [9 + 0 * RHO])
    with pytest.raises(ValueError, match="give them all"):
        alfven.Simulation(simulation.snapshot().case, initial={"rho": RHO})


def test_a_case_and_its_pickle_keep_the_latest_arrays_as_they_were_given(box):
    rho = RHO.copy()
    first = alfven.Simulation(box, initial={"density": 2 * RHO, "p": RHO}).case
    case = alfven.Simulation(first, initial={"rho": rho}).case
    rho[:] = 7
    for each in [case, pickle.loads(pickle.dumps(case))]:
        snapshot = alfven.Simulation(each).snapshot()
        np.testing.assert_allclose([snapshot["rho"], snapshot["p"]], [RHO, RHO], rtol=1e-14)


def with_value(value):
    changed = RHO.copy()
    changed[3, 20] = value
    return changed


@pytest.mark.parametrize(
    ("rho", "words"),
    [
        (RHO.T, "has the shape (32, 16), but the grid has (16, 32), indexed [y, x]; transpose it"),
        (RHO[:, 1:], "has the shape (16, 31)"),
        (np.float64(1), "has the shape ()"),
        (with_value(np.nan), "at [3, 20], where x = 1.28125, y = 0.21875"),
        (np.asfortranarray(with_value(-1)), "must be positive, but is -1 at [3, 20]"),
        (RHO + 1j, "real number"),
        (RHO.astype(object), "real number"),
        (RHO.astype(str), "real number"),
    ],
)
def test_a_bad_array_is_named_with_the_place(box, rho, words):
    for attempt in [lambda: start(box, rho=rho), lambda: alfven.Simulation(box, initial={"rho": rho, "p": RHO})]:
        with pytest.raises(ValueError, match=f"`rho`.*{re.escape(words)}"):
            attempt()


def test_masked_values_and_unknown_names_are_refused(box):
    with pytest.raises(ValueError, match="masked"):
        alfven.Simulation(box, initial={"rho": np.ma.masked_greater(RHO, 1.5), "p": RHO})
    with pytest.raises(ValueError, match="did you mean `rho`"):
        alfven.Simulation(box, initial={"roh": RHO, "p": RHO})


def test_a_clear_divergence_is_named_and_a_curl_is_not(box):
    y, x = np.meshgrid(np.arange(16) / 16 * 2 * np.pi, np.arange(32) / 16 * 2 * np.pi, indexing="ij")
    start(box, rho=RHO, bx=np.sin(y), by=np.sin(x))
    for bx, by in [(np.sin(x), np.sin(y)), RANDOM.normal(size=(2, 16, 32))]:
        with pytest.warns(alfven.AlfvenWarning, match=r"divergence.* at x = .*`bx`, `by` of state.npz"):
            start(box, rho=RHO, bx=bx, by=by)


def test_the_command_finds_the_file_beside_the_case_and_resumes_without_it(box, command):
    os.mkdir("cases")
    np.savez("cases/state.npz", rho=RHO, p=RHO)
    text = alfven.Case(box).to_toml().replace("<arrays>", "state.npz").replace("periodic", "fixed")
    Path("cases/mine.toml").write_text(text, encoding="utf-8")
    command("run", "cases/mine.toml", "--out", "whole", "--set", "time.end=0.1")
    command("run", "cases/mine.toml", "--out", "parts", "--set", "time.end=0.1", "--max-steps", "2")
    os.remove("cases/state.npz")
    command("resume", "parts")
    assert (alfven.load("parts")["energy"] == alfven.load("whole")["energy"]).all()
