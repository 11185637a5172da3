"""These tests run against the installed wheel: see scripts/test-python."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import alfven


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    """The wheel's own command."""
    return Path(sys.executable).with_name("alfven")


@pytest.fixture
def command(program):
    def run(*arguments, status=0, **environment):
        ended = subprocess.run(
            [program, *arguments], check=False, capture_output=True, encoding="utf-8", env=os.environ | environment
        )
        assert ended.returncode == status, ended.stdout + ended.stderr
        return ended

    return run


@pytest.fixture
def vortex():
    return alfven.Case("orszag-tang", {"mesh.level": 6, "run.backend": "cpu", "time.end": 0.1})


@pytest.fixture
def box():
    """The tables of a case of 32 by 16 cells that has no initial state yet."""
    return {
        "domain": {"x": [0, 2], "y": [0, 1], "boundary": "periodic"},
        "mesh": {"cells": [32, 16], "threshold": 0},
        "time": {"end": 0.01},
        "run": {"backend": "cpu", "precision": "f64"},
    }
