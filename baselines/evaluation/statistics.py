"""Means with 95% confidence intervals."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A mean and the half-width of its Student's t interval, which one sample does not have."""

    mean: float
    margin: float | None

    @property
    def interval(self) -> list[float] | None:
        return None if self.margin is None else [self.mean - self.margin, self.mean + self.margin]

    def __format__(self, spec: str) -> str:
        mean = format(self.mean, spec)
        return mean if self.margin is None else f"{mean} ± {self.margin:{spec.lstrip('+')}}"


def estimate(samples: ArrayLike) -> Estimate:
    """The mean of independent samples. For a paired comparison, pass the differences."""
    values = np.asarray(samples, float)
    if len(values) < 2:
        return Estimate(float(values.mean()), None)
    error = values.std(ddof=1) / np.sqrt(len(values))
    return Estimate(float(values.mean()), float(stdtrit(len(values) - 1, 0.975) * error))


def mean_of_means(groups: Iterable[ArrayLike]) -> Estimate:
    """For independent groups of two or more samples, by Welch and Satterthwaite's rule."""
    samples = [np.asarray(group, float) for group in groups]
    sizes = np.array(list(map(len, samples)))
    mean = float(np.mean([one.mean() for one in samples]))
    variances = np.array([one.var(ddof=1) for one in samples]) / sizes
    if (total := variances.sum()) == 0:
        return Estimate(mean, 0.0)
    freedom = 1 / ((variances / total) ** 2 / (sizes - 1)).sum()
    return Estimate(mean, float(stdtrit(freedom, 0.975) * np.sqrt(total) / len(samples)))
