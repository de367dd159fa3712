"""`sparsestat.Fit`."""

from collections.abc import Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from .. import _legacy
from .._checks import flag, make_job, refuse, warn_unused
from .._hints import with_hints
from .._inference.refit import refit
from .._inference.request import ADJUST, LEVEL, InferenceRequest, make_request, obstacle_to
from .._inference.tables import infer, needs_a_choice
from .._input.dataset import Dataset
from .._input.encoder import Encoded
from .._job import Job
from .._messages import counted, one_of, warn
from .._model.path import Path
from .._model.penalties import LAMBDA, SIZE
from .._regression import prediction
from .._regression.choice import Choice
from .._regression.result import FitResult
from .._report.fit_summary import summarize, title
from .._report.summary import Summary
from .._storage.api import pickled, save, unpickled
from .._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SLOW_TO_INFER = 1e8  # entries of the model matrix, past which intervals take minutes


class Fit:
    """A fitted path, and the model chosen from it. `sparsestat.fit` makes one.

    Methods describe the chosen model unless they are given ``lam``, or for a subset ``size``. One that
    is not on the grid is solved exactly, which needs the training data. A fit only refers to that data: it
    raises if the data has been edited since, and a saved file or a pickle leaves it out.

    Examples
    --------
    >>> import sparsestat as ss
    >>> diabetes = ss.datasets.load("diabetes")
    >>> fit = ss.fit("progression ~ bmi + bp + age", diabetes)
    >>> fit.coef(lam=10).round(2).to_dict()
    {'Intercept': -111.7, 'bmi': 6.9, 'bp': 0.87, 'age': 0.0}
    """

    __module__ = "sparsestat"

    def __init__(self, result: FitResult, *first_release: Any) -> None:
        # A pickle from the first release calls this with that release's record, choice and None.
        self._result: FitResult = (
            unpickled(_legacy.fit_document(result, first_release[0])) if first_release else result
        )

    def __getstate__(self) -> dict[str, Any]:
        return pickled(self._result)

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._result = unpickled(document)

    def __copy__(self) -> "Fit":
        return Fit(self._result)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fit":
        return self.__copy__()  # a fit never changes

    def __repr__(self) -> str:
        record = self._result.record
        chosen = "no model chosen"
        if self._result.choice is not None:
            chosen = f"{self._result.choice.point.sizes[0]:,} of {record.p:,} selected"
            chosen += "" if self.lam is None else f" at lambda = {self.lam:.4g}"
        points = counted(len(record.path), record.model.penalty.path_parameter.noun)
        return f"<Fit: {title(record.model)}, {points}, {chosen}>"

    @property
    def path(self) -> pd.DataFrame:
        """One row per lambda or size, with its objective, fit, certificate and cross-validated error."""
        record, path = self._result.record, self._result.record.path
        columns: dict[str, NDArray[Any]] = {
            "lam": path.grid,
            "n_selected": path.sizes,
            "objective": path.objectives,
            "deviance_ratio": record.deviance_ratio(path),
            "kkt": path.kkt,
            "converged": path.kkt <= record.model.tol,
            "iterations": path.iterations,
        }
        if record.model.penalty.path_parameter is SIZE:
            columns = {"size": path.grid.astype(int), **columns, "lam": np.full(len(path), np.nan)}
        if record.validation is not None:
            columns |= {"cv_mean": record.validation.mean, "cv_se": record.validation.se}
        return pd.DataFrame(columns, copy=True)

    @property
    def lam(self) -> float | None:
        """The chosen lambda, or None for a subset or if no model has been chosen."""
        if self._result.choice is None or self._result.argument != LAMBDA.keyword:
            return None
        return float(self._result.choice.point.grid[0])

    @property
    def size(self) -> int | None:
        """The chosen size of a subset, or None."""
        if self._result.choice is None or self._result.argument != SIZE.keyword:
            return None
        return int(self._result.choice.point.grid[0])

    @property
    def alpha(self) -> float:
        """The sparse penalty's share."""
        return self._result.record.model.penalty.alpha

    @property
    def gamma(self) -> float | None:
        """The concavity, or None for a convex penalty."""
        return self._result.record.model.penalty.gamma

    @property
    def curvature(self) -> float:
        """The c of the objective."""
        return self._result.record.model.curvature

    @property
    def tau(self) -> float | None:
        """The robustness parameter of the loss, or None if it has none."""
        return self._result.record.model.family.settings.get("tau")

    @property
    def theta(self) -> float | None:
        """The negative binomial's shape, as given or estimated; None for another family."""
        return self._result.record.model.family.settings.get("theta")

    @property
    def dispersion(self) -> float | None:
        """Pearson's estimate for the chosen model, or None if the family has none.

        It is the sum of squared Pearson residuals over n - k - 1, and so `sigma` squared for ``gaussian``.
        """
        return (
            None if self._result.choice is None else self._result.record.dispersion(self._result.choice.point)
        )

    @property
    def thresholds(self) -> "pd.Series[float] | None":
        """Of the chosen ordinal model, in which logit P(y <= k) = thresholds[k] - eta; otherwise None."""
        values = None if self._result.choice is None else self._result.choice.point.thresholds
        if values is None:
            return None
        return pd.Series(values[0], self._result.record.threshold_names, name="threshold", copy=True)

    @property
    def tuning(self) -> pd.DataFrame | None:
        """One row for each candidate of alpha, gamma and tau, at its best lambda; None if none was tuned."""
        record = self._result.record
        if not record.trials:
            return None
        scores = pd.DataFrame(record.trials)[["lam", "n_selected", "cv_mean", "cv_se"]]
        return pd.concat([pd.DataFrame(record.tuned), scores], axis=1)

    @property
    def penalty_factor(self) -> "pd.Series[float]":
        """The v of the objective. For the adaptive lasso it includes the weights from the pilot fit."""
        return pd.Series(
            self._result.record.used_factor,
            self._result.record.data.encoder.names,
            name="penalty_factor",
            copy=True,
        )

    @property
    def sigma(self) -> Any:
        """The chosen model's noise estimate, a Series for several responses, or None if there is none.

        It is sqrt(RSS / (n - k - 1)), with a robust RSS for the Huber types, and sqrt(RSS / n) for ``sqrt``.
        """
        sigma = None if self._result.choice is None else self._result.record.sigma(self._result.choice.point)
        return (
            pd.Series(sigma, self._result.record.data.response_labels, name="sigma")
            if isinstance(sigma, np.ndarray)
            else sigma
        )

    @property
    def folds(self) -> NDArray[Any] | None:
        """The fold of each row used, or None without cross-validation. `fit` accepts it as ``folds``."""
        return None if self._result.record.folds is None else self._result.record.folds.copy()

    @property
    def n_obs(self) -> int:
        """The number of rows used: those that are complete and have weight."""
        return self._result.record.data.n_obs

    @property
    def stop_reason(self) -> str | None:
        """Why the path ended before its grid did, or None."""
        stop = self._result.record.path.stop
        return None if stop is None else stop.reason

    @with_hints
    def coef(self, lam: float | None = None, *, size: int | None = None) -> Any:
        """The coefficients in the data's units, ``Intercept`` first and zeros included.

        They are a Series, or for several responses or classes a DataFrame with a column each. A Cox or
        ordinal model has no ``Intercept``.
        """
        coefs, responses = (
            self._shown(self._result.chosen(lam, size).point).toarray(),
            self._result.record.data.outputs,
        )
        if responses is not None:
            return pd.DataFrame(coefs.T, index=self._labels(), columns=responses)
        return pd.Series(coefs[0], index=self._labels(), name="coef")

    def coef_path(self, sparse: bool = False) -> "pd.DataFrame | csr_array[np.float64]":
        """The coefficients with a row for each row of `path`, as a DataFrame or a SciPy CSR array.

        With several responses or classes, the columns run over those and within each over the variables.
        """
        path, responses = self._result.record.path, self._result.record.data.outputs
        coefs = csr_array(self._shown(path).reshape((len(path), -1)), copy=True)
        if flag("sparse", sparse):
            return coefs
        labels = (
            self._labels() if responses is None else pd.MultiIndex.from_product([responses, self._labels()])
        )
        return pd.DataFrame(coefs.toarray(), columns=labels, copy=False)

    @with_hints
    def support(self, lam: float | None = None, *, size: int | None = None) -> list[str]:
        """The names of the selected variables."""
        names = self._result.record.data.encoder.names
        return [names[j] for j in self._result.chosen(lam, size).point.selected]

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
        """Predict for new rows. A row with a missing predictor gets NaN.

        Parameters
        ----------
        new, newdata : DataFrame, dict of columns, path, array, SciPy sparse matrix or Genotypes, optional
            Columns are matched by name where both sides have names, else by position. By default they are
            the complete training rows.
        lam, size : number or sequence, optional
            A sequence gives one column per value.
        type : {"response", "link", "class", "risk"}
            The mean, the linear predictor, or the likeliest label. The mean of ``multinomial`` or ``ordinal``
            is each class's probability. For ``cox`` it is exp(eta), and ``"risk"`` is that relative to the
            training means.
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
        *,
        newdata: Any = None,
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
        return prediction.survival(self._result, _either(new, newdata), times, offset)

    @with_hints
    def fitted(self, lam: float | None = None, *, size: int | None = None) -> Any:
        """The predictions for the complete training rows, as a Series for a frame and else an array."""
        dataset, fitted, _ = self._result.fitted(lam, size)
        return self._per_row(dataset, fitted, "fitted")

    @with_hints
    def residuals(self, lam: float | None = None, *, size: int | None = None) -> Any:
        """The response less `fitted`; for ``binomial``, the event counts as 1.

        For ``cox`` they are the martingale residuals.
        """
        dataset, _, residuals = self._result.fitted(lam, size)
        return self._per_row(dataset, residuals, "residual")

    @with_hints
    def select(
        self, criterion: str | None = None, *, lam: float | None = None, size: int | None = None
    ) -> "Fit":
        """A new fit on the same path, with the model that a criterion, a lambda or a size chooses.

        Parameters
        ----------
        criterion : {"cv", "cv_1se", "aic", "bic", "ebic", "hbic", "mbic", "pivotal"}, optional
            The first two need a fit that was cross-validated.
        lam, size : number, optional
            Any value, on the grid or not.
        """
        return Fit(self._result.select(criterion, lam=lam, size=size))

    def infer(
        self,
        method: str = "debiased",
        *,
        level: float = LEVEL,
        variables: str | Sequence[str] | None = None,
        adjust: str | None = ADJUST,
        robust: bool = False,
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
        adjust : {"holm", "bh"} or None
            Whether ``p_adjusted`` controls the family-wise error or the false discovery rate.
        robust : bool
            Sandwich standard errors, for unequal variances, overdispersion or sampling weights.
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
            ``attrs["note"]`` says what the numbers assume.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"))
        >>> fit.infer().query("p_adjusted < 0.05").index.tolist()
        ['sex', 'bmi', 'bp', 'ltg']
        """
        request = make_request(self._result.record, method, level, variables, adjust, robust, resamples)
        return self._infer(request, self._result.choice, n_jobs, executor)

    def refit(self) -> Any:
        """The unpenalised fit of the selected variables, whose p-values ignore the selection.

        Returns
        -------
        statsmodels results
            Of OLS, WLS, GLM, RLM, QuantReg, MNLogit, OrderedModel or PHReg, as the family needs; for several
            responses, a dict of them. Their ``predict`` takes the same new rows as `predict`.

        Examples
        --------
        >>> import sparsestat as ss
        >>> fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"), method="subset", size=2)
        >>> fit.refit().params.round(1).to_dict()
        {'Intercept': -300.0, 'bmi': 7.3, 'ltg': 56.1}
        """
        columns = self._result.chosen().point.selected
        with Job().running():
            return refit(self._result.recall("A refit")[0], self._result.record.model, columns, self._encode)

    @with_hints
    def summary(
        self,
        lam: float | None = None,
        *,
        size: int | None = None,
        inference: str | pd.DataFrame | None = None,
        level: float = LEVEL,
        exponentiate: bool = False,
    ) -> Summary:
        """The model, how it was chosen, its certificate and its selected coefficients.

        Parameters
        ----------
        lam, size : number, optional
            Another model than the chosen one.
        inference : {"debiased", "split", "stability", "mfdr"} or DataFrame, optional
            Adds the columns of `infer`. For its other options, pass the table that it returned.
        level : float
            The intervals' confidence level.
        exponentiate : bool
            Gives odds ratios for a logit link, and ratios of rates or means for a log link. Those of ``cox``
            are always shown.

        Returns
        -------
        Summary
            It prints as text and shows as HTML in a notebook. It has ``as_text()``, ``as_html()``,
            ``as_latex()``, and the coefficients as a DataFrame in ``table``.
        """
        family, choice = self._result.record.model.family, self._result.chosen(lam, size)
        ratios = flag("exponentiate", exponentiate)
        refuse(
            "exponentiate",
            ratios and not family.ratio,
            f"to family={family.label!r}, whose coefficients are not the logs of ratios",
        )
        warn_unused("level", level, not isinstance(inference, str), "unless inference names a method")
        return summarize(self._result.record, choice, self._inferred(inference, choice, level), ratios)

    def plot(
        self, kind: str = "path", ax: "Axes | None" = None, *, inference: str | pd.DataFrame | None = "auto"
    ) -> "Axes":
        """Draw on Matplotlib axes, and return them.

        Parameters
        ----------
        kind : {"path", "cv", "criterion", "mfdr", "coef", "residuals", "survival"}
            Along the path: the coefficients, the cross-validated error, the criterion that chose the model
            (else BIC), or the marginal false discovery rate. For the chosen model: its coefficients, its
            residuals against its fit, or for ``cox`` the survival curve at the training means.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        inference : {"auto", "debiased", "split"}, DataFrame or None
            The intervals that ``"coef"`` draws: a method, or a table from `infer`. ``"auto"`` draws the
            debiased ones if the model allows them, its training data is at hand, and rows times columns
            come to at most 1e8.
        """
        from .._report import plots

        kind = one_of("kind", kind, ["path", "cv", "criterion", "mfdr", "coef", "residuals", "survival"])
        record, automatic = self._result.record, isinstance(inference, str) and inference == "auto"
        refuse("inference", kind != "coef" and not automatic, f"to kind={kind!r}, only to 'coef'")
        if kind == "coef":
            choice = self._result.chosen()
            table = (
                self._intervals_if_any(plots.largest(record, choice).index)
                if automatic
                else self._inferred(inference, choice)
            )
            return plots.coefficients(record, choice, table, ax)
        if kind == "mfdr":
            anywhere = Choice(None, record.path.at(0))  # the path's rates are the same at every point
            rates = self._infer(make_request(record, kind), anywhere).attrs["path"]["mfdr"]
            return plots.false_discoveries(record, self._result.choice, rates, ax)
        if kind == "survival":
            if not record.model.family.has_baseline_hazard:
                raise ValueError("plot('survival') needs a model with family='cox'.")
            choice = self._result.chosen()
            return plots.survival(record, choice, self._result.baseline(choice.point), ax)
        if kind == "residuals":
            return plots.residuals(record, *self._result.fitted(None, None)[1:], ax)
        draw = {"path": plots.path, "cv": plots.validation, "criterion": plots.criterion}[kind]
        return draw(record, self._result.choice, ax)

    def save(self, path: "str | PathLike[str]") -> None:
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
        return prediction.encode_rows(self._result, new, offset, unseen, self._result.chosen().point.selected)

    def _infer(
        self, request: InferenceRequest, choice: Choice | None, n_jobs: object = None, executor: object = None
    ) -> pd.DataFrame:
        if needs_a_choice(request):
            choice = choice or self._result.chosen()
        earlier = self._result.trained("Inference").job
        own = n_jobs is not None or executor is not None
        with (make_job(n_jobs, executor, earlier.progress) if own else earlier.again()).running() as job:
            return infer(request, self._result.recall("Inference")[0], self._result.record, choice, job)

    def _inferred(self, inference: object, choice: Choice, level: float = LEVEL) -> pd.DataFrame | None:
        if not isinstance(inference, pd.DataFrame):
            return (
                None
                if inference is None
                else self._infer(make_request(self._result.record, inference, level), choice)
            )
        if "note" not in inference.attrs or not inference.index.isin(self._labels()).all():
            raise ValueError("A table passed as inference must be one that this fit's infer() returned.")
        return inference

    def _intervals_if_any(self, names: "pd.Index[str]") -> pd.DataFrame | None:
        record = self._result.record
        if self._result.training is None or len(names) == 0 or obstacle_to("debiased", record):
            return None
        if record.data.n_obs * record.p > _SLOW_TO_INFER:
            return None
        try:
            return self.infer(variables=list(names))
        except ValueError as error:
            warn(f"The plot has no intervals. {error}")
            return None

    def _labels(self) -> "pd.Index[str]":
        return pd.Index(["Intercept", *self._result.record.data.encoder.names][self._first_shown :])

    def _shown(self, path: Path) -> "csr_array[np.float64]":
        return path.coefs[:, 1:] if self._first_shown else path.coefs

    @property
    def _first_shown(self) -> int:
        return int(self._result.record.model.family.absorbs_intercept)

    def _per_row(self, dataset: Dataset, values: Floats, name: str) -> Any:
        return (
            values
            if dataset.index is None
            else prediction.labelled(self._result.record.data, values, dataset.index[dataset.positions], name)
        )


def _either(new: Any, newdata: Any) -> Any:
    if new is not None and newdata is not None:
        raise TypeError("new and newdata are two names for the same rows; pass one of them.")
    return newdata if new is None else new
