"""The format of a model: what was minimised, and by which solver."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._families.base import Family
from .._families.registry import FAMILIES
from .._methods.registry import METHODS
from .._model.model import Model
from .._model.solvers.registry import SOLVERS, with_options
from .._model.structure import Groups
from .schema import (
    ANY,
    FLAG,
    INTEGERS,
    NUMBER,
    POSITIVE,
    SHARE,
    TEXT,
    Field,
    array,
    count,
    dict_of,
    list_of,
    name_in,
    optional,
    require,
    section,
    through,
)


class _StoredFamily(NamedTuple):
    """The file keeps tau beside the family, and any other parameter in it."""

    name: str
    setting: float | None
    word: str | None


def _family(name: str, setting: float | None, word: str | None) -> Family:
    family = FAMILIES[name]
    if word is not None:
        family = family.with_word(
            name_in(family.variant.words if family.variant else ()).read(word, "variant")
        )
    require((setting is None) == (family.parameter is None), f"the family {name!r} has a wrong setting")
    if family.parameter is None:
        return family
    return family.with_setting(family.parameter.check(family.parameter.name, setting))


def _model(
    method: str,
    alpha: float,
    gamma: float | None,
    family: _StoredFamily,
    tau: float | None,
    solver: str,
    solver_options: dict[str, Any],
    **fields: Any,
) -> Model:
    penalty = METHODS[method].penalty
    require((gamma is None) == (penalty.gamma is None), f"the method {method!r} has a wrong gamma")
    return Model(
        method=replace(METHODS[method], penalty=replace(penalty, alpha=alpha, gamma=gamma)),
        family=_family(family.name, family.setting if tau is None else tau, family.word),
        solver=with_options(SOLVERS[solver], solver_options),
        **fields,
    )


def _stored_model(model: Model) -> SimpleNamespace:
    stored, family = SimpleNamespace(**vars(model)), model.family
    stored.method, stored.alpha, stored.gamma = model.method.name, model.penalty.alpha, model.penalty.gamma
    stored.tau = family.settings.get("tau")
    stored.family = _StoredFamily(family.name, family.setting if stored.tau is None else None, family.word)
    stored.solver, stored.solver_options = model.solver.name, model.solver.options
    return stored


_FIELDS = section(
    _model,
    method=name_in(METHODS),
    family=section(
        _StoredFamily,
        name=name_in(FAMILIES),
        setting=Field(NUMBER, default=None),
        variant=Field(TEXT, "word", default=None),
    ),
    alpha=SHARE,
    gamma=optional(POSITIVE),
    curvature=POSITIVE,
    tau=optional(POSITIVE),
    standardize=FLAG,
    intercept=FLAG,
    solver=name_in(SOLVERS),
    solver_options=dict_of(ANY),
    tol=POSITIVE,
    max_iter=count(1),
    max_size=optional(count()),
    seed=count(),
    stops_at_zero=Field(FLAG, default=True),
    groups=Field(section(Groups, labels=INTEGERS, names=list_of(TEXT)), default=None),
    bounds=Field(array(np.float64, (2,)), default=None),
    lasso_share=Field(SHARE, default=0.0),
    orthonormal_groups=Field(FLAG, default=False),
    standardize_response=Field(FLAG, default=False),
    shared_support=Field(FLAG, default=True),
)
MODEL = through(_FIELDS, _stored_model)
