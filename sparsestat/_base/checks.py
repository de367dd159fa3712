"""Checks of one argument, which every public function shares."""

import math
import numbers
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from .job import Job, usable_cores
from .messages import warn


def warn_unused(name: str, value: object, unused: bool, reason: str, default: object = None) -> None:
    """For an option that programs may pass along whatever the model. Its `default` counts as not given."""
    is_default = value is None or (np.isscalar(value) and value == default)
    if unused and not is_default:
        warn(f"{name} does not apply {reason}, so it has no effect; leave it out.")


def real(name: str, value: object, holds: Callable[[float], bool], requirement: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be one number; got {value!r}.")
    if not (math.isfinite(value) and holds(float(value))):
        raise ValueError(f"{name} must {requirement}; got {value}.")
    return float(value)


def positive(name: str, value: object) -> float:
    return real(name, value, lambda number: number > 0, "be positive")


def non_negative(name: str, value: object) -> float:
    return real(name, value, lambda number: number >= 0, "not be negative")


def fraction(name: str, value: object) -> float:
    return real(name, value, lambda number: 0 < number < 1, "lie between 0 and 1")


def integer(name: str, value: object, lowest: int, highest: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if not lowest <= int(value) <= highest:
        bounds = f"at least {lowest}" if highest == math.inf else f"between {lowest} and {highest:,}"
        raise ValueError(f"{name} must be {bounds}; got {value}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def refuse(name: str, given: bool, reason: str) -> None:
    if given:
        raise ValueError(f"{name} does not apply {reason}; leave it out.")


def make_job(n_jobs: object, executor: object, progress: object) -> Job:
    threads = -1 if n_jobs is None else integer("n_jobs", n_jobs, -(2**31))
    if threads == 0:
        raise ValueError(
            "n_jobs must be a number of threads, or -1 for every core, or -2 for all but one; got 0."
        )
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(f"executor must be a concurrent.futures.Executor; got {executor!r}.")
    return Job(
        threads if threads > 0 else max(usable_cores() + 1 + threads, 1),
        executor,
        None if progress is None else flag("progress", progress),
    )
