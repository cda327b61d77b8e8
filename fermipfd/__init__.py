"""The Fermi and Bose functions as finite sums over poles, after Croy and Saalmann (2009).

>>> import fermipfd as fp
>>> fp.expansion(x_max=100, tol=1e-12, method="pfd")
<PoleExpansion: pfd, fermi, order 53>
"""

from ._density import density_matrix, occupation
from ._distributions import bose, fermi
from ._leads import Lead
from ._matsubara import matsubara
from ._minimax import minimax
from ._pade import pade
from ._paper import error_estimate, limit_deviation, z_matrix
from ._pfd import UnreliablePolesWarning, pfd
from ._pole_expansion import PoleExpansion
from ._selection import expansion
from ._transport import CoverageWarning, Propagation, propagate

__version__ = "0.1.0"

__all__ = [
    "CoverageWarning",
    "Lead",
    "PoleExpansion",
    "Propagation",
    "UnreliablePolesWarning",
    "bose",
    "density_matrix",
    "error_estimate",
    "expansion",
    "fermi",
    "limit_deviation",
    "matsubara",
    "minimax",
    "occupation",
    "pade",
    "pfd",
    "propagate",
    "z_matrix",
]
