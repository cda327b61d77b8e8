"""The Fermi and Bose functions as finite sums over poles, after Croy and Saalmann (2009).

>>> import fermipfd as fp
>>> fp.expansion(x_max=100, tol=1e-12, method="pfd")
<PoleExpansion: pfd, fermi, order 53>
"""

import sys as _sys

from fermipfd._applications.baths import drude_exponents, lorentzian_exponents
from fermipfd._applications.density.matrix import density_matrix
from fermipfd._applications.density.occupation import occupation
from fermipfd._applications.density.thermodynamics import chemical_potential, grand_potential
from fermipfd._applications.doubts import CoverageWarning, RoundOffWarning
from fermipfd._applications.transport.leads import Lead
from fermipfd._applications.transport.propagation import Propagation, propagate
from fermipfd._core.distributions import bose, fermi
from fermipfd._core.pole_expansion import PoleExpansion
from fermipfd._expansions.matsubara import matsubara
from fermipfd._expansions.methods import of_order
from fermipfd._expansions.minimax.expansion import minimax
from fermipfd._expansions.pade import pade
from fermipfd._expansions.pfd.expansion import UnreliablePolesWarning, pfd
from fermipfd._expansions.pfd.paper import error_estimate, limit_deviation, z_matrix
from fermipfd._expansions.selection import expansion

__version__ = "0.1.0"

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

# Pickles name a class by its module. The public one holds wherever the code moves.
for _public in map(globals().get, __all__):
    if isinstance(_public, type):
        _public.__module__ = __name__

# Pickles of format 1 name private modules that have moved since.
for _old, _new in {
    "_pole_expansion": "_core.pole_expansion",
    "_matsubara": "_expansions.matsubara",
    "_pfd": "_expansions.pfd.expansion",
    "_leads": "_applications.transport.leads",
    "_transport": "_applications.transport.propagation",
}.items():
    _sys.modules[f"{__name__}.{_old}"] = _sys.modules[f"{__name__}.{_new}"]
