"""`sparsestat.Fit`."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from .._base.checks import flag, refuse, warn_unused
from .._base.hints import with_hints
from .._base.job import Job
from .._base.messages import counted, one_of
from .._inference.assumptions import check
from .._inference.refit import refit
from .._inference.request import ADJUST, LEVEL, make_request
from .._inference.selected import for_selection
from .._input.dataset import Dataset
from .._input.encoder import Encoded
from .._model.path import Path
from .._regression import lookup, prediction, statistics
from .._regression.assessment import checked_times, scores
from .._regression.lookup import Point
from .._regression.out_of_fold import held_out
from .._regression.result import Result
from .._regression.terms import term_table
from .._regression.update import update
from .._report.fit_summary import summarize
from .._report.noted_table import noted
from .._report.path_table import path_table
from .._report.summary import Summary
from .._report.titles import selected_count, title
from .._saving import legacy
from .._saving.api import pickled, save, unpickled
from .._tuning.folds import DEFAULT_FOLDS
from .fit_assessment import rows_to_score
from .fit_inference import job_like, run_inference, table_for
from .validation import Validation, run_validation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """A fitted path, and the model chosen from it. `sparsestat.fit` makes one.

    Methods describe the chosen model unless they are given ``lam``, or for a subset ``size``. That may
    be a rule of `select`, as in ``fit.coef("cv_1se")``, or a number. A number that is not on the grid is
    solved exactly, which needs the training data. A fit only refers to that data: it raises if the data has
    been edited since, and a saved file or a pickle leaves it out.

    Examples
    --------
    >>> import sparsestat as ss
    >>> diabetes = ss.datasets.load("diabetes")
    >>> fit = ss.fit("progression ~ bmi + bp + age", diabetes)
    >>> fit.coef(lam=10).round(2).to_dict()
    {'Intercept': -111.7, 'bmi': 6.9, 'bp': 0.87, 'age': 0.0}
    """

    __module__ = "sparsestat"

    def __init__(self, result: Result, *first_release: Any) -> None:
        # A pickle from the first release calls this with that release's result, choice and None.
        self._result: Result = (
            unpickled(legacy.fit_document(result, first_release[0])) if first_release else result
        )

    def __getstate__(self) -> dict[str, Any]:
        return pickled(self._result)

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._result = unpickled(document)

    def __copy__(self) -> Fit:
        return Fit(self._result)

    def __deepcopy__(self, memo: dict[int, Any]) -> Fit:
        return self.__copy__()  # a fit never changes

    def __repr__(self) -> str:
        result, chosen = self._result, "no model chosen"
        if result.choice is not None:
            chosen = f"{selected_count(result)} selected"
            chosen += "" if self.lam is None else f" at lambda = {self.lam:.4g}"
        points = counted(len(result.path), result.model.method.parameter.noun)
        return f"<Fit: {title(result)}, {points}, {chosen}>"

    def __str__(self) -> str:
        return f"{self!r}\n{path_table(self._result)}" if self._result.choice is None else repr(self)

    @property
    def path(self) -> pd.DataFrame:
        """One row per lambda or size, with its objective, fit, certificate and cross-validated error.

        ``cv_status`` is ``"scored"``, or says why a point has no error: ``"skipped"``, ``"not reached"``,
        ``"poor optimum"`` or ``"no refit"``.
        """
        result, path = self._result, self._result.path
        columns: dict[str, NDArray[Any]] = {
            **result.model.method.parameter.columns(path.grid),
            "n_selected": path.sizes,
            "objective": path.objectives,
            "deviance_ratio": result.deviance_ratio(path),
            "kkt": path.kkt,
            "converged": path.kkt <= result.model.tol,
            "iterations": path.iterations,
        }
        if result.validation is not None:
            curve = result.curve_of("cv")
            columns |= {"cv_mean": result.cv_mean, "cv_se": curve.se, "cv_status": curve.status}
        return pd.DataFrame(columns, copy=True)

    @property
    def lam(self) -> float | None:
        """The chosen lambda, or None for a subset or if no model has been chosen."""
        return self._result.lam

    @property
    def size(self) -> int | None:
        """The chosen size of a subset, or None."""
        if self._result.choice is None or self.lam is not None:
            return None
        return int(self._result.choice.point.grid[0])

    @property
    def alpha(self) -> float:
        """The sparse penalty's share."""
        return self._result.model.penalty.alpha

    @property
    def gamma(self) -> float | None:
        """The concavity, or None for a convex penalty."""
        return self._result.model.penalty.gamma

    @property
    def blend(self) -> float | None:
        """The penalised coefficients' share in a relaxed fit, the rest being the refit's; otherwise None."""
        return self._result.blend

    @property
    def curvature(self) -> float:
        """The c of the objective."""
        return self._result.model.curvature

    @property
    def tau(self) -> float | None:
        """The robustness parameter of the loss, or None if it has none."""
        return self._result.model.family.settings.get("tau")

    @property
    def theta(self) -> float | None:
        """The negative binomial's shape, as given or estimated; None for another family."""
        return self._result.model.family.settings.get("theta")

    @property
    def dispersion(self) -> float | None:
        """Pearson's estimate for the chosen model, or None if the family has none.

        It is the sum of squared Pearson residuals over n - k - 1, and so `sigma` squared for ``gaussian``.
        """
        return (
            None
            if self._result.choice is None
            else statistics.dispersion(self._result, self._result.choice.point)
        )

    @property
    def loglik(self) -> float | None:
        """The chosen model's log-likelihood, as R's ``logLik`` has it; for ``cox``, the partial one.

        It is None if the family has none, as the robust, quantile, quasi and Tweedie families do not.
        """
        choice = self._result.choice
        return None if choice is None else statistics.log_likelihood(self._result, choice.point)

    @property
    def aic(self) -> float | None:
        """-2 `loglik` + 2k, or None without a likelihood and for ridge.

        As in R, k counts the intercept, the selected coefficients and any dispersion that was estimated.
        """
        choice = self._result.choice
        return None if choice is None else statistics.information(self._result, choice.point, 2)

    @property
    def bic(self) -> float | None:
        """-2 `loglik` + k log n, with the k of `aic`, and the n of ``select="bic"``."""
        result, choice = self._result, self._result.choice
        return (
            None
            if choice is None
            else statistics.information(result, choice.point, np.log(result.data.trials))
        )

    @property
    def thresholds(self) -> pd.Series[float] | None:
        """Of the chosen ordinal model, in which logit P(y <= k) = thresholds[k] - eta; otherwise None."""
        values = None if self._result.choice is None else self._result.choice.point.thresholds
        if values is None:
            return None
        return pd.Series(values[0], self._result.threshold_names, name="threshold", copy=True)

    @property
    def tuning(self) -> pd.DataFrame | None:
        """One row for each candidate of alpha, gamma, tau and the blend, at its best lambda; or None."""
        result = self._result
        if not result.trials:
            return None
        scores = pd.DataFrame(result.trials)[["lam", "n_selected", "cv_mean", "cv_se"]]
        return pd.concat([pd.DataFrame(result.tuned), scores], axis=1)

    @property
    def penalty_factor(self) -> pd.Series[float]:
        """The v of the objective. For the adaptive lasso it includes the weights from the pilot fit."""
        return pd.Series(
            self._result.used_factor,
            self._result.data.encoder.names,
            name="penalty_factor",
            copy=True,
        )

    @property
    def sigma(self) -> Any:
        """The chosen model's noise estimate, a Series for several responses, or None if there is none.

        It is sqrt(RSS / (n - k - 1)), with a robust RSS for the Huber types, and sqrt(RSS / n) for ``sqrt``.
        """
        sigma = (
            None if self._result.choice is None else statistics.sigma(self._result, self._result.choice.point)
        )
        return (
            pd.Series(sigma, self._result.data.response_labels, name="sigma")
            if isinstance(sigma, np.ndarray)
            else sigma
        )

    @property
    def folds(self) -> NDArray[Any] | None:
        """The fold of each row used, or None without cross-validation. `fit` accepts it as ``folds``."""
        return None if self._result.folds is None else self._result.folds.copy()

    @property
    def n_obs(self) -> int:
        """The number of rows used: those that are complete and have weight, in one table of several."""
        return self._result.data.n_obs

    @property
    def stop_reason(self) -> str | None:
        """Why the path ended before its grid did, or None."""
        stop = self._result.path.stop
        return None if stop is None else stop.reason

    @with_hints
    def coef(self, lam: Point = None, *, size: Point = None) -> Any:
        """The coefficients in the data's units, ``Intercept`` first and zeros included.

        They are a Series, or for several responses or classes a DataFrame with a column each. A Cox or
        ordinal model has no ``Intercept``.
        """
        named = Fit(lookup.at(self._result, lam, size))
        coefs, responses = named._shown(named._result.chosen.point).toarray(), self._result.data.outputs
        if responses is not None:
            return pd.DataFrame(coefs.T, index=named._labels(), columns=responses)
        return pd.Series(coefs[0], index=named._labels(), name="coef")

    def coef_path(self, sparse: bool = False) -> pd.DataFrame | csr_array[np.float64]:
        """The coefficients with a row for each row of `path`, as a DataFrame or a SciPy CSR array.

        With several responses or classes, the columns run over those and within each over the variables.
        """
        path, responses = self._result.path, self._result.data.outputs
        coefs = csr_array(self._shown(path).reshape((len(path), -1)), copy=True)
        if flag("sparse", sparse):
            return coefs
        labels = (
            self._labels() if responses is None else pd.MultiIndex.from_product([responses, self._labels()])
        )
        return pd.DataFrame(coefs.toarray(), columns=labels, copy=False)

    @with_hints
    def support(self, lam: Point = None, *, size: Point = None) -> list[str]:
        """The names of the selected variables."""
        result = lookup.at(self._result, lam, size)
        return result.data.encoder.names_of(result.chosen.point.selected)

    @with_hints
    def terms(self, lam: Point = None, *, size: Point = None) -> pd.DataFrame:
        """The model by term, such as a factor or a smooth, rather than by column.

        Returns
        -------
        DataFrame
            A row for each term, with its number of ``columns`` and whether it is ``selected``. The ``shape``
            of a numeric term is ``"none"``, ``"linear"`` or ``"curved"``. ``importance`` is the standard
            deviation of the term's part of the linear predictor over the training rows.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ s(bmi) + s(age) + factor(sex)", ss.datasets.load("diabetes"), lam=20)
        >>> fit.terms()["shape"].to_dict()
        {'s(bmi)': 'linear', 's(age)': 'none', 'factor(sex)': ''}
        """
        return term_table(lookup.completed(lookup.at(self._result, lam, size)))

    @with_hints
    def predict(
        self,
        new: Any = None,
        lam: ArrayLike | None = None,
        *,
        newdata: Any = None,
        size: ArrayLike | None = None,
        type: str = "response",
        offset: ArrayLike | str | None = None,
        unseen: str = "raise",
    ) -> Any:
        """Predict for new rows, which need only the variables that the model has selected.

        A row that lacks one of those gets NaN, unless the model was fitted with ``missing="impute"``.

        Parameters
        ----------
        new, newdata : DataFrame, dict of columns, path, array, SciPy sparse matrix or Genotypes, optional
            Columns are matched by name where both sides have names, else by position. By default they are
            the complete training rows. A single row may be a pandas Series.
        lam, size : number, rule or sequence of them, optional
            A sequence gives one column per value.
        type : {"response", "link", "class", "risk", "median"}
            The mean, the linear predictor, or the likeliest label. The mean of ``multinomial`` or ``ordinal``
            is each class's probability. For ``cox`` it is exp(eta), and ``"risk"`` is that relative to the
            training means. ``"median"`` is its median time, or NaN if the curve ends above one half.
            If exp(eta) would overflow or vanish, the risk is given instead, with a warning.
        offset : vector or column name, optional
            Needed if the fit had an offset that `new` does not hold under the same name.
        unseen : {"raise", "baseline"}
            What to do with a factor level that the training data lacked.

        Returns
        -------
        Series, DataFrame or array
            On the index of a frame; an array for an array. Several responses, or the classes, add a last
            axis or level.
        """
        return prediction.predict(self._result, _either(new, newdata), lam, size, type, offset, unseen)

    @with_hints
    def survival(
        self,
        new: Any = None,
        times: ArrayLike | None = None,
        lam: Point = None,
        *,
        newdata: Any = None,
        size: Point = None,
        given: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
    ) -> pd.DataFrame:
        """The chance of surviving beyond each time, under the chosen Cox model.

        It is exp(-H(t) exp(eta)), where the baseline H steps up at the event times of the row's stratum.

        Parameters
        ----------
        new, newdata, offset
            As for `predict`. `new` also needs the columns of any ``strata()``.
        times : number or sequence, optional
            By default every event time of the training data.
        lam, size : number or rule, optional
            Another model than the chosen one.
        given : number, vector or column name, optional
            The time that has already been survived, which makes each chance conditional on that. `times` are
            still counted from the start.

        Returns
        -------
        DataFrame
            A row for each row of `new`, and a column for each time.

        Examples
        --------
        >>> import sparsestat as ss
        >>> data = {"time": [1, 2, 3, 4, 5, 6], "died": [1, 1, 0, 1, 1, 0], "dose": [0, 1, 0, 2, 1, 3]}
        >>> fit = ss.fit("Surv(time, died) ~ dose", data, family="cox", lam=0.1)
        >>> fit.survival({"dose": [0, 3]}, times=[2, 4]).round(2).to_numpy().tolist()
        [[0.52, 0.2], [0.89, 0.75]]
        """
        return prediction.survival(
            lookup.at(self._result, lam, size), _either(new, newdata), times, given, offset
        )

    @with_hints
    def fitted(self, lam: Point = None, *, size: Point = None) -> Any:
        """The predictions for the complete training rows, as a Series for a frame and else an array.

        With several imputations, the table's number is the first level of the index.
        """
        result = lookup.at(self._result, lam, size)
        dataset, eta = lookup.training_predictor(result)
        return self._per_row(
            dataset, prediction.means(result, eta[:, None], result.chosen.point)[:, 0], "fitted"
        )

    @with_hints
    def residuals(self, lam: Point = None, *, size: Point = None, type: str = "response") -> Any:
        """The residuals of the complete training rows, as R's ``residuals`` gives them.

        Parameters
        ----------
        lam, size : number or rule, optional
            Another model than the chosen one.
        type : {"response", "deviance", "pearson"}
            The first is the response less `fitted`, where an event counts as 1; for ``cox`` it is the
            martingale residual. The second is the signed root of the row's part of the deviance. The third
            is the first over its standard deviation at a dispersion of 1. The last two include the weights.
        """
        family = self._result.model.family
        kinds = {
            "response": family.residuals,
            "deviance": family.deviance_residuals,
            "pearson": family.pearson_residuals,
        }
        find = kinds[one_of("type", type, kinds)]
        dataset, eta = lookup.training_predictor(lookup.at(self._result, lam, size))
        return self._per_row(dataset, find(dataset.complete, eta), "residual")

    @with_hints
    def out_of_fold(self, lam: Point = None, *, size: Point = None, type: str = "response") -> Any:
        """Each complete training row's prediction by the fold that held it out.

        A row that no fold held out gets NaN, and one that several did gets the last one's prediction.
        Absorbed effects come from all the rows, so only the slopes are then out of fold; see `validate`.

        Parameters
        ----------
        lam, size : number or rule, optional
            Another model than the chosen one.
        type : {"response", "link", "class", "risk"}
            As for `predict`.

        Examples
        --------
        >>> import sparsestat as ss
        >>> diabetes = ss.datasets.load("diabetes")
        >>> fit = ss.fit("progression ~ .", diabetes)
        >>> errors = diabetes["progression"] - fit.out_of_fold()
        >>> round(float((errors**2).mean() / fit.path["cv_mean"].min()), 9)
        1.0
        """
        result, kind = lookup.at(self._result, lam, size), prediction.prediction_type(self._result, type)
        dataset, eta, shifted, _ = held_out(result)
        values = eta if kind == "link" else prediction.of_type(kind, result, result.chosen.point, shifted)
        return self._per_row(dataset, values[:, 0], "out_of_fold")

    @with_hints
    def assess(
        self,
        new: Any,
        y: Any = None,
        *,
        lam: ArrayLike | None = None,
        size: ArrayLike | None = None,
        times: ArrayLike | None = None,
        weights: ArrayLike | str | None = None,
        offset: ArrayLike | str | None = None,
        unseen: str = "raise",
    ) -> Any:
        """Score the model on new rows, by every measure that suits its family.

        Parameters
        ----------
        new, offset, unseen
            As for `predict`. Rows with a missing value are left out, with a warning.
        y : array or DataFrame, optional
            The response of the new rows, on the scale of the formula's left side. By default it is taken
            from `new`. A status of 1s and 2s is read by the coding of the training rows.
        lam, size : number, rule or sequence of them, optional
            Other models than the chosen one.
        times : number or sequence, optional
            For a Cox model, the times at which to add the Brier score and the AUC, as ``brier(365)`` and
            ``auc(365)``. Rows are weighted by the inverse of their Kaplan-Meier chance of being uncensored.
        weights : vector or column name, optional
            Weights for the new rows. Those of the fit are not carried over.

        Returns
        -------
        Series or DataFrame
            The measures that `fit` takes as ``measure``. A loss of residuals also has ``r2``, the share of
            the new rows' variance that is explained. Two classes and survival times have
            ``calibration_slope``, and two classes ``calibration_intercept``. A sequence gives a row for each
            model.

        Examples
        --------
        >>> import sparsestat as ss
        >>> diabetes = ss.datasets.load("diabetes")
        >>> fit = ss.fit("progression ~ .", diabetes[:300], lam=1)
        >>> fit.assess(diabetes[300:])[["mae", "r2"]].round(2).to_dict()
        {'mae': 41.36, 'r2': 0.51}
        """
        result, models, labels = lookup.points(self._result, lam, size)
        with Job().running():
            rows = rows_to_score(result, models, new, y, weights, offset, unseen)
            table = pd.DataFrame(scores(result, models, rows, checked_times(times)), labels)
        return table.iloc[0].rename("score") if labels is None else table

    @with_hints
    def validate(
        self,
        folds: Any = DEFAULT_FOLDS,
        *,
        repeats: int = 1,
        times: ArrayLike | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
    ) -> Validation:
        """Estimate how well the model predicts new rows, by repeating the whole call without some of them.

        Each training part learns its own imputation, levels and knots, and tunes and selects for itself. So
        the scores are not flattered by the choice of lambda, as the cross-validated error of `summary` is.

        Parameters
        ----------
        folds : int, vector of labels, list of (train, test) pairs or scikit-learn splitter
            As for `sparsestat.fit`. Random folds share out the classes or events, and keep clusters whole
            unless those have absorbed effects of their own.
        repeats : int
            How many sets of random folds to average over. Each is drawn from the fit's seed plus its number.
        times : number or sequence, optional
            As for `assess`.
        n_jobs, executor : optional
            Where the parts are fitted; by default where the fit's folds were.

        Returns
        -------
        Validation

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"))
        >>> fit.validate().scores.loc["r2"].round(2).to_dict()
        {'training': 0.51, 'held_out': 0.49, 'se': 0.03}
        """
        return run_validation(
            self._result, folds, repeats, times, job_like(self._result, "Validation", n_jobs, executor)
        )

    def check(self) -> pd.DataFrame:
        """Test the family's key assumption, on the unpenalised refit of the selected variables.

        For a Cox model that is proportional hazards, by the score test of R's ``cox.zph``. For an ordinal
        model it is proportional odds, by Brant's test. Selection makes the p-values a guide only.

        Returns
        -------
        DataFrame
            The chi-squared ``statistic``, its ``df`` and its ``p_value``, with a row for each selected term
            and one named ``global``.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("Surv(progression) ~ bmi + ltg", ss.datasets.load("diabetes"))
        >>> fit.check()["df"].to_dict()
        {'bmi': 1, 'ltg': 1, 'global': 2}
        """
        return noted(check(self._result))

    def update(self, formula: str | None = None, **options: Any) -> Fit:
        """Make the same call of `sparsestat.fit` again, with some arguments changed.

        Parameters
        ----------
        formula : str, optional
            As in R, a dot stands for the same side of the old formula: ``". ~ . - age"``.
        **options
            Any other argument of `sparsestat.fit`, ``data`` included. None takes an option back, where that
            is its default.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ bmi + bp + age", ss.datasets.load("diabetes"), select="bic")
        >>> fit.update(". ~ . - bp + ltg", method="mcp").support()
        ['bmi', 'ltg']
        """
        caller = sys._getframe(1)
        return Fit(update(self._result, formula, options, ChainMap(caller.f_locals, caller.f_globals)))

    @with_hints
    def select(self, criterion: str | None = None, *, lam: Point = None, size: Point = None) -> Fit:
        """A new fit on the same path, with the model that a criterion, a lambda or a size chooses.

        Parameters
        ----------
        criterion : {"cv", "cv_1se", "aic", "bic", "ebic", "hbic", "mbic", "pivotal"}, optional
            The first two need a fit that was cross-validated. A criterion gives the model that the same
            ``select=`` would have given in `sparsestat.fit`, or warns that this path cannot tell.
        lam, size : number, optional
            Any value, on the grid or not.
        """
        return Fit(lookup.select(self._result, criterion, lam, size))

    def infer(
        self,
        method: str = "debiased",
        *,
        level: float = LEVEL,
        variables: str | Sequence[str] | None = None,
        by: str = "variable",
        selected: bool = False,
        adjust: str | None = ADJUST,
        robust: bool | str = False,
        resamples: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """Intervals, p-values or error rates that allow for the selection of variables.

        Parameters
        ----------
        method : {"debiased", "split", "stability", "mfdr"}
            The de-sparsified lasso, which is the same whichever model is chosen; repeated sample splitting;
            selection frequencies over half-samples; or the marginal false discovery rate.
        level : float
            The intervals' confidence level.
        variables : name or sequence of names, optional
            Columns or terms; by default all. ``debiased`` adjusts over these alone, which is valid only if
            they were picked before seeing the fit.
        by : {"variable", "term"}
            With ``"term"``, ``debiased`` gives one joint test of each term's columns, as its ``statistic``,
            ``df``, ``p_value`` and ``p_adjusted``. The statistic is F where the table by variable uses the t
            distribution, and otherwise chi-squared.
        selected : bool
            Whether to give only the k selected variables of the p, with intervals at the level
            1 - (1 - level) k / p. The expected share of those that miss is then at most 1 - level.
            Variables that are forced in count in neither k nor p, and their intervals are not widened.
        adjust : {"holm", "bh"} or None
            Whether ``p_adjusted`` controls the family-wise error or the false discovery rate.
        robust : bool or "jackknife"
            Sandwich standard errors, for unequal variances, overdispersion or sampling weights. ``debiased``
            also takes ``"jackknife"``, which deletes one cluster or row at a time. With clusters, that is the
            default for ``selected=True``.
        resamples : int, optional
            The number of splits, or of pairs of half-samples; by default 50. The fit's seed draws them.
        n_jobs, executor : optional
            Where the work runs; by default where the fit's did.

        Returns
        -------
        DataFrame
            A row for each variable. ``debiased`` and ``split`` give ``estimate``, ``se``, ``lower``,
            ``upper``, ``p_value`` and ``p_adjusted``; ``stability`` gives ``frequency`` and
            ``expected_false``; ``mfdr`` gives ``mfdr``, and the rate along the path in ``attrs["path"]``.
            That rate treats every variable as noise, so it is usually above the mean of the selected ones.
            ``attrs["note"]`` says what the numbers assume.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"))
        >>> fit.infer().query("p_adjusted < 0.05").index.tolist()
        ['sex', 'bmi', 'bp', 'ltg']
        """
        request = make_request(
            self._result, method, level, variables, adjust, robust, resamples, selected, by
        )
        return run_inference(self._result, request, n_jobs, executor)

    def refit(self) -> Any:
        """The unpenalised fit of the selected variables, whose p-values ignore the selection.

        Returns
        -------
        statsmodels results
            Of OLS, WLS, GLM, RLM, QuantReg, MNLogit, OrderedModel or PHReg, as the family needs; for several
            responses, a dict of them; for several imputations, a list. Their ``predict`` takes the same new
            rows as `predict`, or a matrix of their own columns with the constant first.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"), method="subset", size=2)
        >>> fit.refit().params.round(1).to_dict()
        {'Intercept': -300.0, 'bmi': 7.3, 'ltg': 56.1}
        """
        columns = self._result.chosen.point.selected
        with Job().running():
            tables = self._result.recall("A refit").tables()
            refits = [refit(table, self._result.model, columns, self._encode) for table in tables]
        return refits if len(refits) > 1 else refits[0]

    @with_hints
    def summary(
        self,
        lam: Point = None,
        *,
        size: Point = None,
        inference: str | pd.DataFrame | None = None,
        level: float = LEVEL,
        exponentiate: bool = False,
    ) -> Summary:
        """The model, how it was chosen, its certificate and its selected coefficients.

        Parameters
        ----------
        lam, size : number or rule, optional
            Another model than the chosen one.
        inference : {"debiased", "split", "stability", "mfdr"} or DataFrame, optional
            Adds the columns of `infer`. For its other options, pass the table that it returned.
        level : float
            The intervals' confidence level, before they are widened as by ``infer(selected=True)``.
        exponentiate : bool
            Prints odds ratios for a logit link, and ratios of rates or means for a log link, in place of the
            coefficients. A Cox model always prints hazard ratios. ``table`` keeps ``coef`` and ``se`` too.

        Returns
        -------
        Summary
            It prints as text and shows as HTML in a notebook. It has ``as_text()``, ``as_html()``,
            ``as_latex()``, and the coefficients as a DataFrame in ``table``. Of more than 100 coefficients,
            only the 40 largest are printed.
        """
        result = lookup.at(self._result, lam, size)
        if result.data.encoder.curves():
            result = lookup.completed(result)
        elif isinstance(size if lam is None else lam, str):
            result = lookup.with_baseline(result)
        family = result.model.family
        ratios = flag("exponentiate", exponentiate)
        refuse(
            "exponentiate",
            ratios and not family.wording.ratio,
            f"to family={family.label!r}, whose coefficients are not the logs of ratios",
        )
        warn_unused("level", level, not isinstance(inference, str), "unless inference names a method", LEVEL)
        tested = None if inference is None else table_for(result, inference, level)
        inferred = None if tested is None else for_selection(tested, result)
        return summarize(result, inferred, tested, ratios)

    def plot(
        self,
        kind: str = "path",
        ax: Axes | None = None,
        *,
        inference: str | pd.DataFrame | None = "auto",
        term: str | None = None,
        new: Any = None,
        y: Any = None,
        time: float | None = None,
    ) -> Axes:
        """Draw on Matplotlib axes, and return them.

        Parameters
        ----------
        kind : str
            Along the path, ``"path"`` draws the coefficients, ``"cv"`` the cross-validated error,
            ``"criterion"`` the criterion that chose the model (else BIC), and ``"mfdr"`` the marginal false
            discovery rate. For the chosen model, ``"coef"`` draws its largest coefficients, ``"effect"`` its
            predictions as one variable changes, and ``"residuals"`` its residuals against its fit. A model of
            classes or of survival also has ``"roc"`` and ``"calibration"``. A Cox model has ``"survival"``,
            the curve at the training means, and ``"hazards"``, a term's effect as time goes on.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        inference : {"auto", "debiased", "split"}, DataFrame or None
            The intervals that ``"coef"`` draws: a method, or a table from `infer`. ``"auto"`` draws the
            debiased ones if the model allows them, its training data is at hand, and rows times columns
            come to at most 1e8. They are widened as by ``infer(selected=True)``.
        term : str, optional
            For ``"effect"``, a variable or a term, which may be an interaction of two variables. By default
            there is a panel for each selected term, and the axes of the first are returned; given `ax`, it is
            the most important term. For ``"hazards"``, a selected term,
            and by default the one with the least p-value in `check`.
        new, y : optional
            For ``"roc"`` and ``"calibration"``, rows and their response, as for `assess`. By default these
            plots show the predictions of `out_of_fold`.
        time : float, optional
            For those plots of a Cox model, the time by which an event counts. By default it is about the
            median time of an event.
        """
        from .fit_plot import plot

        return plot(self._result, kind, ax, inference, term, new, y, time)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to one file, without its data. `sparsestat.load` reads it.

        A file that is already there is replaced only once the new one is complete.

        Examples
        --------
        >>> import tempfile
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ bmi + bp", ss.datasets.load("diabetes"), lam=10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/model.zip")
        ...     ss.load(f"{folder}/model.zip").support()
        ['bmi', 'bp']
        """
        save(self._result, path)

    def _encode(self, new: Any, offset: object, unseen: str) -> Encoded:
        """The pickle of a refit names this method."""
        return prediction.encode_rows(self._result, new, offset, unseen, self._result.chosen.point.selected)

    def _labels(self) -> pd.Index[str]:
        return pd.Index(["Intercept", *self._result.data.encoder.names][self._first_shown :])

    def _shown(self, path: Path) -> csr_array[np.float64]:
        return path.coefs[:, 1:] if self._first_shown else path.coefs

    @property
    def _first_shown(self) -> int:
        return int(self._result.model.family.absorbs_intercept)

    def _per_row(self, dataset: Dataset, values: NDArray[Any], name: str) -> Any:
        return prediction.per_row(self._result.data, dataset, values, name)


def _either(new: Any, newdata: Any) -> Any:
    if new is not None and newdata is not None:
        raise TypeError("new and newdata are two names for the same rows; pass one of them.")
    return newdata if new is None else new
