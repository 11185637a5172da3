"""The growth rate of the built-in `tearing` case, from the linearised equations of compressible, resistive MHD."""

import numpy as np


def growth_rate(k=0.4, eta=0.005, gamma=5 / 3, wall=8, intervals=160):
    # Chebyshev collocation, stretched so that the points crowd into the sheet.
    s = np.cos(np.pi * np.arange(intervals + 1) / intervals)
    signs = np.r_[2, np.ones(intervals - 1), 2] * (-1) ** np.arange(intervals + 1)
    one = np.eye(intervals + 1)
    d = np.outer(signs, 1 / signs) / (s[:, None] - s + one)
    d -= np.diag(d.sum(axis=1))
    y = wall * np.sinh(3 * s) / np.sinh(3)
    d /= (3 * wall * np.cosh(3 * s) / np.sinh(3))[:, None]

    field, current, pressure = map(np.diag, [np.tanh(y), -(np.cosh(y) ** -2), 0.5 + 0.5 * np.cosh(y) ** -2])
    laplacian = d @ d - k**2 * one
    # The unknowns are i·ux, uy, p and the flux function. The gradient of the sheet's pressure is its J×B.
    matrix = np.block(
        [
            [0 * one, 0 * one, k * one, -k * current],
            [0 * one, 0 * one, -d, current @ d - field @ laplacian],
            [
                -gamma * k * pressure,
                -current @ field - gamma * pressure @ d,
                0 * one,
                -(gamma - 1) * eta * current @ laplacian,
            ],
            [0 * one, -field, 0 * one, eta * laplacian],
        ]
    )
    # At the walls uy and the flux function vanish.
    inside = np.abs(s) < 1
    free = np.r_[inside | True, inside, inside | True, inside]
    rates = np.linalg.eigvals(matrix[np.ix_(free, free)])
    return rates[np.abs(rates.imag) < 1e-6].real.max()
