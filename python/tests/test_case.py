import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

import alfven


def test_a_name_a_file_and_a_dict_give_the_same_case():
    for name in alfven.cases():
        case = alfven.Case(name)
        Path("mine.toml").write_text(repr(case), encoding="utf-8")
        others = [alfven.Case("mine.toml"), alfven.Case(Path("mine.toml")), alfven.Case(case.to_dict())]
        assert all(other.to_dict() == case.to_dict() for other in others), name


def test_keys_take_the_values_of_python_and_numpy(vortex):
    vortex["mesh.level"] = np.int64(7)
    vortex["time.end"] = np.float32(0.5)
    vortex["domain.x"] = np.array([-1.0, 1.0])
    vortex["scheme.shock_fix"] = np.False_
    vortex["define.α"] = "2*pi"
    vortex["hold"] = [{"where": "x < α", "rho": 2}]
    keys = ["mesh.level", "time.end", "domain.x", "scheme.shock_fix", "define.α", "hold.0.rho", "hold[0].where"]
    assert [vortex[key] for key in keys] == [7, 0.5, [-1, 1], False, "2*pi", 2, "x < α"]
    with pytest.raises(TypeError):
        vortex["hold"][0]["rho"] = 3
    assert alfven.Case(dict(vortex)).to_dict() == vortex.to_dict()
    del vortex["hold"]
    assert "hold" not in vortex and "mesh.cfl" not in vortex and "scheme.cfl" in vortex


def test_bad_input_has_the_commands_message_and_changes_nothing(vortex, command):
    Path("bad.toml").write_text(vortex.to_toml().replace("level", "levle"), encoding="utf-8")
    for source in ["bad.toml", "orzag-tang"]:
        with pytest.raises(ValueError) as refusal:
            alfven.Case(source)
        assert command("run", source, status=2).stderr == f"error: {refusal.value}\n"
    before = vortex.to_toml()
    for key, value in [
        ("mesh.level", -1),
        ("time.end", np.nan),
        ("time.end", 10**400),
        ("", 1),
        ("initial.p", object()),
    ]:
        with pytest.raises(ValueError):
            vortex[key] = value
    assert vortex.to_toml() == before


def test_a_text_cannot_smuggle_in_a_key(vortex):
    with pytest.raises(ValueError, match="initial.rho|formula|unexpected"):
        alfven.Case(vortex.to_dict() | {"initial": {"p": 1, "rho": '1"\nux = "2'}})


def test_copies_and_pickles_are_cases_of_their_own(vortex):
    for other in [vortex.copy(), copy.copy(vortex), copy.deepcopy(vortex), pickle.loads(pickle.dumps(vortex))]:
        assert repr(other) == repr(vortex)
        other["mesh.level"] = 4
        assert vortex["mesh.level"] == 6


def test_a_dict_may_get_its_state_later(box):
    case = alfven.Case(box)
    with pytest.raises(ValueError, match="initial"):
        alfven.Simulation(case)
    case["initial.rho"] = 2
    with pytest.raises(ValueError, match="initial.p"):
        alfven.Simulation(case)
    from_arrays = alfven.Simulation(case, initial={"p": np.full((16, 32), 3)})
    case["initial.p"] = 3
    for simulation in [
        from_arrays,
        alfven.Simulation(case),
        alfven.Simulation(pickle.loads(pickle.dumps(from_arrays.case))),
    ]:
        np.testing.assert_allclose(simulation.snapshot()["p/rho"], 1.5)
