"""The growth rate of the Kelvin-Helmholtz instability of the flow ux = tanh(y), against the linear theory."""

import numpy as np

import alfven

SOUND = 2.0  # the speed of sound, so that each stream has a Mach number of 0.5


def simulated(k: float) -> float:
    simulation = alfven.Simulation({
        "define": {"k": k},
        "domain": {"x": [0, "2*pi/k"], "y": [-16, 16], "boundary": {"x": "periodic", "y": "reflect"}},
        "mesh": {"cells": [32, 512], "threshold": 0},
        "time": {"end": 80},
        "run": {"precision": "f64", "backend": "cpu"},
        "scheme": {"integrator": "hancock"},
        "initial": {"rho": 1, "p": f"{SOUND}^2/gamma", "ux": "tanh(y)", "uy": "1e-9*sin(k*x)*exp(-y^2)"},
        "output": {"integrals": {"motion": "uy^2*exp(-y^2)"}},
    })  # fmt: skip
    simulation.run()
    time, motion = simulation.history["time"], simulation.history["motion"]
    late = time > 50  # by then the growing mode has left the sound waves behind
    return float(np.polyfit(time[late], np.log(motion[late]) / 2, 1)[0])


def theory(k: float, points: int = 400) -> float:
    """The linearised Euler equations for (ux, uy/i, p) ∝ exp(ikx - iωt), as a matrix whose eigenvalues are ω."""
    y, dy = np.linspace(-16, 16, points, retstep=True)
    d_dy = sum(w * (np.eye(points, k=n) - np.eye(points, k=-n)) for n, w in [(1, 2 / 3), (2, -1 / 12)]) / dy
    flow, shear, one = np.diag(k * np.tanh(y)), np.diag(np.cosh(y) ** -2), np.eye(points)
    matrix = np.block([[flow, shear, k * one], [0 * one, flow, -d_dy], [SOUND**2 * k * one, SOUND**2 * d_dy, flow]])
    return float(np.linalg.eigvals(matrix).imag.max())


print("   k  simulated  theory")
for k in [0.2, 0.3, 0.4, 0.5, 0.6]:
    print(f"{k:4}  {simulated(k):9.4f}  {theory(k):6.4f}")
