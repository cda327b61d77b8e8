"""The Fermi and Bose functions as finite sums over poles, after Croy and Saalmann (2009).

>>> import fermipfd as fp
>>> fp.expansion(x_max=100, tol=1e-12, method="pfd")
<PoleExpansion: pfd, fermi, order 53>
"""

import copyreg as _copyreg
import sys as _sys
from typing import Any as _Any

from fermipfd._applications.baths import drude_exponents, lorentzian_exponents
from fermipfd._applications.density.chemical_potential import chemical_potential
from fermipfd._applications.density.grand_potential import grand_potential
from fermipfd._applications.density.matrix import density_matrix
from fermipfd._applications.density.occupation import occupation
from fermipfd._applications.reporting import CoverageWarning, RoundOffWarning
from fermipfd._applications.transport.device import Lead
from fermipfd._applications.transport.propagation import Propagation, propagate
from fermipfd._core.distributions import bose, fermi
from fermipfd._core.pole_expansion import PoleExpansion
from fermipfd._expansions.matsubara import matsubara
from fermipfd._expansions.methods import expansion, of_order
from fermipfd._expansions.minimax import minimax
from fermipfd._expansions.pade import pade
from fermipfd._expansions.pfd import (
    UnreliablePolesWarning,
    error_estimate,
    limit_deviation,
    pfd,
    z_matrix,
)

__version__ = "0.5.0"

__all__ = [
    "CoverageWarning",
    "Lead",
    "PoleExpansion",
    "Propagation",
    "RoundOffWarning",
    "UnreliablePolesWarning",
    "bose",
    "chemical_potential",
    "density_matrix",
    "drude_exponents",
    "error_estimate",
    "expansion",
    "fermi",
    "grand_potential",
    "limit_deviation",
    "lorentzian_exponents",
    "matsubara",
    "minimax",
    "occupation",
    "of_order",
    "pade",
    "pfd",
    "propagate",
    "z_matrix",
]


def _new(name: str) -> object:
    """Return an empty object of a public class. Stored pickles call this, so it must stay."""
    return object.__new__(globals()[name])


def _reduce(value: _Any) -> tuple[_Any, ...]:
    """Pickle an object by the public name of its class, which holds wherever the code moves."""
    return _new, (type(value).__name__,), vars(value)


for _class in (Lead, PoleExpansion, Propagation):
    _copyreg.pickle(_class, _reduce)

# A warning is shown with its module, and users filter it by the public name.
for _warning in (CoverageWarning, RoundOffWarning, UnreliablePolesWarning):
    _warning.__module__ = __name__

# Pickles of format 1 name private modules that have moved since.
for _old, _present in {
    "_pole_expansion": "_core.pole_expansion",
    "_matsubara": "_expansions.matsubara",
    "_pfd": "_expansions.pfd",
    "_leads": "_applications.transport.device",
    "_transport": "_applications.transport.propagation",
}.items():
    _sys.modules[f"{__name__}.{_old}"] = _sys.modules[f"{__name__}.{_present}"]
