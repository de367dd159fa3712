"""What a regression and its choice are called, in summaries, plots and reprs alike."""

from .._base.messages import counted
from .._model.model import Model
from .._regression.result import Result
from .._regression.terms import selected_pairs, term_table
from .._search.criteria import CRITERIA
from .._tuning.choice import BY_CV


def penalty_name(model: Model) -> str:
    return model.solver.title(model.method.title)


def _after(word: str, name: str) -> str:
    keeps_capital = name[:3].isupper() or name.startswith("Dantzig")
    return f"{word} {name if keeps_capital else name[0].lower() + name[1:]}"


def selected_count(result: Result) -> str:
    if result.is_told_by_term:
        n_terms, n_pairs = len(result.data.encoder.base.term_list()), len(selected_pairs(result))
        terms = f"{term_table(result)['selected'].sum() - n_pairs:,} of {counted(n_terms, 'term')}"
        return f"{terms}, {counted(n_pairs, 'pair')}" if result.has_interactions else terms
    groups, count = result.model.groups, result.counts(result.chosen.point)[0]
    total = f"{result.p:,}" if groups is None else counted(len(groups.names), "group")
    return f"{count:,} of {total}"


def title(result: Result) -> str:
    model = result.model
    name = penalty_name(model)
    if model.groups is not None and not result.is_told_by_term:
        name = _after("Group", name)
    if model.lasso_share:
        name = _after("Sparse", name)
    if model.blends:
        name = _after("Relaxed", name)
    name, extras = f"{name} {model.family.title}", []
    if result.data.encoder.curves():
        extras.append("smooth terms")
    if result.has_interactions:
        extras.append("interactions")
    return f"{name} with {' and '.join(extras)}" if extras else name


def rule_name(result: Result) -> str:
    if result.chosen.rule in BY_CV and result.validation is not None:
        count = result.validation.n_folds
        folds = "validation set" if count == 1 else f"{count}-fold CV"
        return f"{folds}, 1-SE rule" if result.chosen.rule == "cv_1se" else folds
    if result.chosen.rule is None:
        return "given value"
    return result.chosen.rule.upper() if result.chosen.rule in CRITERIA else f"{result.chosen.rule} rule"
