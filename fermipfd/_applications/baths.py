"""A bath's correlation function as a sum of exponentials, for the hierarchical equations of motion.

Closing the Fourier integral picks up the pole of the spectral density and those of the expansion.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fermipfd._core import checks
from fermipfd._core.pole_expansion import PoleExpansion, require_statistics

Exponents = tuple[list[Any], list[Any], list[Any], list[Any]]
# How many times larger than their sum two neighbouring terms may be.
_MAX_CANCELLATION = 100


def lorentzian_exponents(
    expansion: PoleExpansion, gamma: float, width: float, mu: float, kT: float
) -> Exponents:
    """Return the exponents of a lead with J(E) = gamma width**2 / ((E - mu)**2 + width**2).

    For t >= 0 the sums of c exp(-v t) are the integrals of J f exp(iEt) / 2 pi ("plus") and of
    J (1 - f) exp(-iEt) / 2 pi ("minus"), with the expansion in place of f.

    Parameters
    ----------
    expansion : PoleExpansion
        Of the Fermi function. It must reach from mu to the system's transition energies.
    gamma, width, mu, kT : float
        In one unit; gamma >= 0, width > 0 and kT > 0.

    Returns
    -------
    ck_plus, vk_plus, ck_minus, vk_minus : lists of N + 1 complex numbers
        The arguments of ``qutip.ExponentialFermionicEnvironment``. The rates at equal positions
        are conjugates, as QuTiP assumes.

    Examples
    --------
    >>> from fermipfd import matsubara
    >>> np.round(lorentzian_exponents(matsubara(1), 0.1, width=2, mu=1, kT=1)[1], 3).tolist()
    [(2-1j), (3.142-1j)]
    """
    gamma, mu = checks.real("gamma", gamma, low=0), checks.real("mu", mu)
    width, kT = _checked_width_and_kT(require_statistics(expansion, "fermi"), width, kT)
    z = kT * expansion.poles
    # f_N, not f: only then do the two poles' large terms cancel as they should.
    from_width = gamma * width / 2 * expansion(1j * width / kT)
    terms = kT * expansion.weights * gamma * width**2 / (z**2 + width**2)
    rates = np.append(width, -1j * z) - 1j * mu
    plus, minus = np.append(from_width, -1j * terms), np.append(from_width, -1j * terms.conj())
    return plus.tolist(), rates.tolist(), minus.tolist(), rates.conj().tolist()


def drude_exponents(expansion: PoleExpansion, lam: float, width: float, kT: float) -> Exponents:
    """Return the exponents of a bath with J(w) = 2 lam width w / (w**2 + width**2).

    For t > 0 the two sums of c exp(-v t) are the real and the imaginary part of the integral of
    J (n + 1) exp(-iwt) / pi over all w, with the expansion in place of n.

    Parameters
    ----------
    expansion : PoleExpansion
        Of the Bose function.
    lam, width, kT : float
        In one unit; lam >= 0, width > 0 and kT > 0.

    Returns
    -------
    ck_real, vk_real, ck_imag, vk_imag : lists of N + 1, N + 1, 1 and 1 numbers
        The arguments of ``qutip.ExponentialBosonicEnvironment``. Poles off the imaginary axis
        give conjugate pairs of terms; otherwise all numbers are real. Pass ``combine=False`` with
        them, or QuTiP merges rates within an absolute 1e-7, which is wrong in a large unit.

    Examples
    --------
    >>> from fermipfd import pade
    >>> drude_exponents(pade(2, "bose"), lam=0.1, width=2, kT=1)[2:]
    ([-0.2], [2.0])
    """
    lam = checks.real("lam", lam, low=0)
    width, kT = _checked_width_and_kT(require_statistics(expansion, "bose"), width, kT)
    z = kT * expansion.poles
    from_width = 2j * lam * width * (expansion(1j * width / kT) + 0.5)
    terms = 4j * kT * expansion.weights * lam * width * z / (z**2 + width**2)
    coefficients, rates = np.append(from_width.real, terms), np.append(width, -1j * z)
    if not z.real.any():
        coefficients, rates = coefficients.real, rates.real
    return coefficients.tolist(), rates.tolist(), [-lam * width], [width]


def _checked_width_and_kT(expansion: PoleExpansion, width: float, kT: float) -> tuple[float, float]:
    width, kT = checks.positive("width", width), checks.positive("kT", kT)
    clearance = abs(expansion.weights) / _MAX_CANCELLATION
    if (near := np.flatnonzero(abs(1j * width / kT - expansion.poles) < clearance)).size:
        # The 10 % keep the suggested widths clear of the limit when they are rounded.
        pole, gap = kT * expansion.poles[near[0]].imag, 1.1 * kT * clearance[near[0]]
        raise ValueError(
            f"width={width:.8g} is too close to a pole of {expansion} at {pole:.8g}, so two terms "
            f"would be huge and cancel; use a width below {pole - gap:.8g} or above "
            f"{pole + gap:.8g}, or an expansion with no pole there"
        )
    return width, kT
