"""The warnings that come with a result which may be wrong."""


class CoverageWarning(UserWarning):
    """The expansion does not cover the spectrum, or does not see the weight that it should."""


class RoundOffWarning(UserWarning):
    """The problem is so ill-conditioned that round-off, not `tol`, decides the error."""
