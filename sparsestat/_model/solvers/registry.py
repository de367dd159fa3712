"""The table of all solvers."""

from collections.abc import Mapping

from ..._base.messages import listing, suggestion
from .base import AutoSpec, SolverSpec
from .papers import IlammSpec, PicassoSpec, Pis2taSpec, ScopeSpec
from .psna import PsnaSpec

SOLVERS: dict[str, type[SolverSpec]] = {
    spec.name: spec for spec in (AutoSpec, PicassoSpec, Pis2taSpec, IlammSpec, ScopeSpec, PsnaSpec)
}


def with_options(solver: type[SolverSpec], given: object) -> SolverSpec:
    """Checks the user's `solver_options`, and fills in the defaults."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f"solver_options must be a dict; got {given!r}.")
    known = solver.known_options
    for name in given.keys() - known.keys():
        owners = [other for other, spec in SOLVERS.items() if name in spec.known_options]
        raise ValueError(
            f"solver_options has {name!r}, but solver={solver.name!r} takes {listing(known) or 'none'}."
            + (f" It is a setting of solver={listing(owners)}." if owners else suggestion(name, known))
        )
    return solver({name: check(name, given.get(name, default)) for name, (default, check) in known.items()})
