"""Keeps cross-validation from choosing a poor local optimum on the strength of the folds' better ones.

Under a concave penalty a path can jump to a far better optimum, and the CV error is then flat. So its minimum
is often the very first lambda at which the folds have jumped, where the whole sample's path may not have.
"""

import numpy as np

from .._design.sample import Sample
from .._families.base import Family
from .._model.path import Path
from .criteria import best_position
from .cross_validation import Validation


def without_poor_optima(validation: Validation, path: Path, family: Family, sample: Sample) -> Validation:
    """No score for a point that fits its own rows a standard error worse than the folds predict them.

    Only the points that a rule would choose are looked at. The measure must be a mean over the rows.
    """

    def is_poor(k: int) -> bool:
        own_error = family.measures[validation.measure].values(sample, path.at(k).linear_predictor(sample))[0]
        return bool(own_error > validation.mean[k] + validation.se[k])

    while np.count_nonzero(~np.isnan(validation.mean)) > 1:
        chosen = {best_position(rule, validation.mean, validation.se) for rule in ("cv", "cv_1se")}
        poor = [k for k in chosen if is_poor(k)]
        if not poor:
            break
        validation = validation.known_where(np.arange(len(path)) != min(poor))
    return validation
