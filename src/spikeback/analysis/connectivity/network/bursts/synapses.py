"""The synapses that a pair can have, and the likelihood of each given everything else in the network."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from spikeback._util.compiled import kernel
from spikeback.analysis.connectivity.network.bursts.drive import HIGHEST, LOWEST, Activity, derivatives

WEIGHTS = np.concatenate([[-1.2, -0.8, -0.55, -0.35, -0.2, -0.1], np.geomspace(0.1, 3.6, 18)])
"""The peak of a synapse's effect on the drive."""

_KIND_ODDS, _TAIL_BINS = (0.65, 0.25, 0.1), 18
_LEVELS_PER_DRIVE = 5
_LEVELS = np.linspace(LOWEST, HIGHEST, round((HIGHEST - LOWEST) * _LEVELS_PER_DRIVE) + 1)
_BEND = 0.4  # the prior's standard deviation for each way in which a time course may depart from the catalogue


class Catalogue:
    """Synapses by delay, kind and weight, which are the last three axes of arrays over them.

    The kinds are a potential that rises fast, one that rises slowly, and a pulse of hardly more than one bin.
    """

    def __init__(self, max_delay: int) -> None:
        self.delays = np.arange(1, max_delay + 1)
        ages = np.maximum(np.arange(1, max_delay + _TAIL_BINS + 1) - self.delays[:, None] + 1.0, 0)
        self.shapes = np.stack([_potential(ages, 1), _potential(ages, 3), _pulse(ages, 0.6)], axis=1)
        self.courses = (self.shapes[:, :, None] * WEIGHTS[:, None]).astype(np.float32)
        bends = [_potential(np.maximum(ages - later, 0), 1) for later in range(3)]
        self._bends = _BEND * np.stack([*bends, _pulse(ages, 2)], axis=1)
        levels, signs = _LEVELS[:, None], np.array([-1, 1])[:, None, None, None]
        added = self.courses.reshape(max_delay, 1, -1, 1, ages.shape[1]).swapaxes(2, 4)
        gains = log_ndtr(signs * (levels + added)) - log_ndtr(signs * levels)
        self._gains = np.where(abs(gains) < 1e-12, 0, gains).reshape(max_delay, -1, gains.shape[-1]).astype(np.float32)

    def shape_prior(self, mean_delay: float) -> np.ndarray:
        """(delays, kinds) a prior that favours short delays."""
        odds = np.outer(np.exp(-self.delays / mean_delay), _KIND_ODDS)
        return odds / odds.sum()

    def histograms(self, activity: Activity, train: np.ndarray) -> np.ndarray:
        """(delays, targets, silent or fired, lags, levels of drive) the bins that a source's synapse would reach."""
        return _histograms(activity, train, len(self.delays), self.shapes.shape[-1])

    def log_likelihoods(self, histograms: np.ndarray) -> np.ndarray:
        """For each target, the gain from each synapse."""
        gains = histograms.reshape(*histograms.shape[:2], -1) @ self._gains
        return gains.swapaxes(0, 1).reshape(-1, *self.courses.shape[:3]).astype(float)

    def refined(self, histograms: np.ndarray, targets: np.ndarray, choices: tuple[np.ndarray, ...]) -> np.ndarray:
        """(targets, lags) the chosen time courses, bent towards the data by Newton's method.

        A hidden unit's spikes adapt to its synapses, which could then never take a step as large as the catalogue's.
        """
        counts, bends, chosen = histograms[choices[0], targets], self._bends[choices[0]], self.courses[choices]
        sizes, courses = np.zeros((*bends.shape[:2], 1)), chosen
        for _ in range(2):
            by_bin = derivatives(np.arange(2)[:, None, None], _LEVELS + courses[:, None, :, None])
            slope, curvature = (counts * by_bin).sum(axis=(2, 4))
            precision = (bends * curvature[:, None]) @ bends.mT + np.eye(bends.shape[1])
            sizes += np.linalg.solve(precision, bends @ slope[..., None] - sizes)
            courses = chosen + (sizes * bends).sum(axis=1)
        return courses


def spikes_by_lag(histograms: np.ndarray) -> np.ndarray:
    """(targets, delays, observed or expected, lags) the target's spikes; they are expected without the synapse."""
    observed, expected = histograms[:, :, 1].sum(axis=-1), histograms.sum(axis=2) @ ndtr(_LEVELS).astype(np.float32)
    return np.stack([observed, expected], axis=2).swapaxes(0, 1)


def lognormal(typical: float, spread: float, is_allowed: np.ndarray) -> np.ndarray:
    """A prior on the allowed weights."""
    density = np.exp(-0.5 * (np.log(abs(WEIGHTS) / typical) / spread) ** 2) * is_allowed
    return density / density.sum()


def _potential(ages: np.ndarray, rise: float) -> np.ndarray:
    """A postsynaptic potential with a peak of 1. Its fast part is the spikes that the rising flank sets off."""

    def at(ages: np.ndarray) -> np.ndarray:
        return -np.expm1(-ages / rise) * (0.55 * np.exp(-ages / (2.5 * np.sqrt(rise))) + 0.45 * np.exp(-ages / 12))

    return at(ages) / at(np.arange(_TAIL_BINS)).max()


def _pulse(ages: np.ndarray, decay: float) -> np.ndarray:
    return (ages > 0) * np.exp((1 - ages) / decay)


@kernel
def _histograms(activity: Activity, train: np.ndarray, n_delays: int, n_lags: int) -> np.ndarray:
    """Each bin is shared between the two nearest levels. The rules are those of `spike_effect`."""
    drive, fired, top = activity.drive, activity.fired, len(_LEVELS) - 1.001
    counts = np.zeros((n_delays, activity.n_recorded, 2, n_lags, len(_LEVELS)), np.float32)
    for target in range(activity.n_recorded):
        for index, time in enumerate(train):
            shortest = 0  # of the delays at which the effect has not been ended by a spike of the target
            for lag in range(min(train[index + 1] - time, n_lags) if index + 1 < len(train) else n_lags):
                place = min((drive[target, time + 1 + lag] - LOWEST) * _LEVELS_PER_DRIVE, top)
                level, spike = int(place), fired[target, time + 1 + lag]
                if place >= 0:
                    counts[shortest, target, spike, lag, level] += level + 1 - place
                    counts[shortest, target, spike, lag, level + 1] += place - level
                if spike:
                    shortest = lag + 1
                    if shortest >= n_delays:
                        break
    by_delay = counts.reshape(n_delays, -1)
    for delay in range(1, n_delays):
        for cell in range(by_delay.shape[1]):
            by_delay[delay, cell] += by_delay[delay - 1, cell]
    return counts
