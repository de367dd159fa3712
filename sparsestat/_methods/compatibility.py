"""Which methods, families, solvers and constraints go together."""

from .._base.checks import refuse
from .._base.messages import listing
from .._families.base import Family
from .._families.registry import FAMILIES
from .._model.model import Method, Model
from .._model.solvers.base import SolverSpec
from .._model.solvers.registry import SOLVERS


def usable_solvers(method: Method, family: Family) -> list[str]:
    """Empty if the method does not go with the family."""
    if method.obstacle_to(family):
        return []
    return [
        name for name in family.solvers if name in method.solvers and SOLVERS[name].accepts(method.penalty)
    ]


def require_pairing(solver: type[SolverSpec], method: Method, family: Family) -> None:
    if obstacle := method.obstacle_to(family):
        raise ValueError(obstacle)
    usable = usable_solvers(method, family)
    if solver.name not in usable:
        families = [name for name, other in FAMILIES.items() if solver.name in other.solvers]
        raise ValueError(
            f"solver={solver.name!r} cannot fit method={method.name!r} with family={family.name!r}; that "
            f"model takes the solvers {listing(usable)}. {solver.name!r} fits {solver.scope} for the "
            f"families {listing(families, 9)}."
        )


def require_room_for(option: str, solver: type[SolverSpec], method: Method, family: Family) -> None:
    """`option` is "lower", "upper", or else "groups" or another that needs groups."""
    is_bound = option in ("lower", "upper")
    if reason := method.refusals.get(option if is_bound else "groups"):
        refuse(option, True, f"to method={method.name!r}, {reason}")
    refuse(option, family.is_linear_program, f"to family={family.label!r}, which is not smooth")
    refuse(option, not solver.takes_groups, f"to solver={solver.name!r}, only to 'auto'")
    if is_bound:
        refuse(option, not family.takes_bounds, f"to family={family.name!r}")


def require_room_for_lasso_share(solver: type[SolverSpec], method: Method, family: Family) -> None:
    require_room_for("lasso_share", solver, method, family)
    is_lasso = method.is_added_to_loss and method.penalty.is_convex and not method.penalty.is_ridge
    refuse("lasso_share", not is_lasso, f"to method={method.name!r}, only to 'lasso', 'enet' and 'adaptive'")


def require_room_for_interactions(solver: type[SolverSpec], method: Method, family: Family) -> None:
    require_room_for("interactions", solver, method, family)
    method.refuse("interactions", True)
    selects = method.is_added_to_loss and not method.penalty.is_ridge
    refuse(
        "interactions", not selects, f"to method={method.name!r}, only to a penalty such as the lasso or MCP"
    )
    refuse(
        "interactions",
        family.has_outputs_by_class,
        f"to family={family.name!r}, which has several linear predictors",
    )


def takes_responses(solver: type[SolverSpec], method: Method, family: Family, rule: str | None) -> bool:
    """Whether they can fit several responses together."""
    return family.takes_responses and method.is_added_to_loss and solver.is_free and rule != "pivotal"


def require_matrix_support(model: Model, rule: str | None, count: int) -> None:
    """For `count` columns of y, which is more than one."""
    if model.family.has_outputs_by_class:
        return
    refuse("lower or upper", model.bounds is not None, "to several responses")
    if not takes_responses(type(model.solver), model.method, model.family, rule):
        families = " or ".join(repr(name) for name, family in FAMILIES.items() if family.takes_responses)
        raise ValueError(
            f"The response has {count:,} columns, which needs family={families}, a penalty such as "
            "method='lasso', solver='auto' and a select other than 'pivotal'. Or fit them one at a time."
        )
