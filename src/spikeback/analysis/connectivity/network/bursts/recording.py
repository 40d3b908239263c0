"""A recording in bins of about 1 ms, and where its network bursts seem to be."""

from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from spikeback.analysis.connectivity.network.bursts.drive import MARGIN
from spikeback.analysis.connectivity.network.timeline import Timeline

_WINDOW, _LEAST_UNITS, _LEAST_Z = 10, 4, 5
_BURST_BINS, _LEAST_BURSTS, _LEAST_SHARE, _LEAST_CONTRAST = 30, 50, 0.1, 8
_COARSE_BINS, _SLOW_BINS = 32, 320


class Recording:
    def __init__(self, timeline: Timeline) -> None:
        step = round(timeline.bins_per_step)
        self.trains = [np.unique(train // step) + MARGIN for train in timeline.trains]
        self.is_observed = np.pad(maximum_filter1d(timeline.observed, 2 * step - 1)[::step] > 0, MARGIN)
        self.n_bins, self.n_units = len(self.is_observed), len(self.trains)
        self.population = np.bincount(np.concatenate(self.trains), minlength=self.n_bins)
        self.chance = self.population.sum() / (self.n_units * self.is_observed.sum())
        """Of a spike in a bin, for the average unit."""
        firsts = np.concatenate([train[np.diff(train, prepend=-_WINDOW) >= _WINDOW] for train in self.trains])
        self.n_active = _sum_over(np.bincount(firsts, minlength=self.n_bins), 1, _WINDOW + 1) * self.is_observed
        """For each bin, about how many units fire in the window after it."""
        usual = self.n_active[self.is_observed].mean()
        is_crowded = self.n_active >= max(_LEAST_UNITS, usual + _LEAST_Z * np.sqrt(usual))
        peaks = np.flatnonzero(is_crowded & (self.n_active == maximum_filter1d(self.n_active, _BURST_BINS + 1)))
        self.bursts = peaks[np.diff(peaks, append=2 * self.n_bins) > _BURST_BINS // 2]
        """The bins in which far more units start to fire than usual."""

    def is_bursty(self) -> bool:
        """Whether there are many bursts, which hold a good share of the spikes and take little of the time."""
        is_inside = _sum_over(np.bincount(self.bursts, minlength=self.n_bins), -_BURST_BINS, 1) > 0
        of_spikes, of_time = np.average(is_inside, weights=self.population), is_inside[self.is_observed].mean()
        stand_out = bool(of_spikes >= max(_LEAST_SHARE, _LEAST_CONTRAST * of_time))
        return stand_out and len(self.bursts) >= _LEAST_BURSTS

    @cached_property
    def slow_rate(self) -> np.ndarray:
        """The logarithm of the population's slowly changing rate, in which a burst counts as two spikes."""
        starts = np.arange(0, self.n_bins, _COARSE_BINS)
        counts = np.minimum(np.add.reduceat(self.population, starts), 2.0)
        rate = np.log1p(gaussian_filter1d(counts, _SLOW_BINS / _COARSE_BINS) / counts.mean())
        return (rate - rate.mean()).astype(np.float32).repeat(_COARSE_BINS)[: self.n_bins]

    def sample_bins(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Some bins, most of them near spikes, and how many bins each stands for."""
        is_crowded, is_after_spike = _sum_over(self.population, -15, 16) > 2, _sum_over(self.population, -27, 4) > 0
        chances = np.select([is_crowded, is_after_spike], [0.5, 0.04], 0.006) * self.is_observed
        bins = np.flatnonzero(rng.random(self.n_bins) < chances)
        return bins, 1 / chances[bins]


def _sum_over(counts: np.ndarray, first: int, end: int) -> np.ndarray:
    """For each bin, the sum from `first` bins after it to just before `end` bins after it."""
    running = np.pad(counts, MARGIN).cumsum(dtype=np.int32)
    return running[MARGIN + end - 1 :][: len(counts)] - running[MARGIN + first - 1 :][: len(counts)]
