"""The evidence for a synapse in a correlogram, beyond what the network predicts without it.

Four accounts compete: the background alone, with a rival shape, with a synapse, and with both. The score is the
root of twice the log-likelihood by which the best account with a synapse beats the best without.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from spikeback.analysis.connectivity.correlograms import poisson_z, without_skew
from spikeback.analysis.connectivity.network.background import Background, Backgrounds
from spikeback.analysis.connectivity.network.poisson import PEAK_SIZE, Correlograms
from spikeback.analysis.connectivity.shapes import favour, rival_shapes, synaptic_shapes

_ONE_SIDED_ALLOWANCE = 1.5
_CLEAR_SCORE = 4.0
_PRIOR_COUNTS = 30
_FLANK_STEPS, _TOLERATED_VARIANCE = 4, 1.5


class Peaks(NamedTuple):
    """The best synapse for each pair."""

    score: np.ndarray
    shape: np.ndarray
    """The row among the synaptic shapes."""
    height: np.ndarray
    """In log rate."""
    doubt: np.ndarray
    """The variance that the unknown background adds to the height."""
    background: np.ndarray
    """(pairs, lags) the mean counts without the synapse."""

    @classmethod
    def empty(cls, n_pairs: int, n_lags: int) -> "Peaks":
        score, height, doubt = np.zeros((3, n_pairs))
        return cls(score, np.zeros(n_pairs, int), height, doubt, np.zeros((n_pairs, n_lags), np.float32))

    def put(self, pairs: np.ndarray, found: "Peaks") -> None:
        for values, new in zip(self, found, strict=True):
            values[pairs] = new


class PeakTest:
    def __init__(self, max_delay: int, reach: int, bins_per_step: float) -> None:
        self.lags, self._step = np.arange(-reach, reach + 1), round(bins_per_step)
        self.shapes = self._first_shapes = synaptic_shapes(self.lags, max_delay, bins_per_step)
        self._max_delay = max_delay
        self.windows = self.shapes.values >= 0.05
        self.delays = self.lags[(self.shapes.values > 0).argmax(axis=1)]
        self.rivals = rival_shapes(self.lags, self.shapes, max_delay, bins_per_step)
        self._flanks = abs(self.lags) > max_delay + _FLANK_STEPS * bins_per_step
        self._backgrounds = Backgrounds(self.lags / bins_per_step)
        self._kinds = self._backgrounds.kinds()

    @property
    def usual(self) -> Background:
        return self._kinds[0][0]

    def favour_shapes_of(self, peaks: Peaks) -> None:
        self.shapes = favour(self._first_shapes, peaks.shape[peaks.score > _CLEAR_SCORE + 1])

    def learn(self, data: Correlograms) -> None:
        """Learn the backgrounds from those of these pairs that have no clear synapse in either direction."""
        for _ in range(2):
            alone = self.usual.fit(data)
            gains = []
            for shapes in (self.shapes, self.shapes._replace(values=self.shapes.values[:, ::-1])):
                gains.append(alone.with_best_of(shapes)[0].evidence() - alone.evidence())
            self._backgrounds.learn(data.select(np.maximum(*gains) < _CLEAR_SCORE**2 / 2))
            self._kinds = self._backgrounds.kinds()

    def screen(self, data: Correlograms) -> Peaks:
        """A quick score test against the usual background, as if the counts were normal."""
        mean = data.expected * np.exp(self.usual.offset(data))
        mean *= data.expected.sum(axis=1, keepdims=True) / mean.sum(axis=1, keepdims=True)
        level, excess = mean.mean(axis=1, keepdims=True), (data.counts - mean) / np.sqrt(mean)
        variances, shapes = (self.usual.modes**2).sum(axis=0), self.shapes.values
        modes = self.usual.modes / np.sqrt(variances)
        explained, overlap, energy = (
            level * variances / (1 + level * variances),
            shapes @ modes,
            (shapes**2).sum(axis=1),
        )
        information = np.maximum(energy - explained @ overlap.T**2, 1e-12)
        z = (excess @ shapes.T - (explained * (excess @ modes)) @ overlap.T) / np.sqrt(information)
        gain = without_skew(z, level * energy**3 / (shapes**2 * shapes).sum(axis=1) ** 2) ** 2 / 2 - self.shapes.costs
        best = np.arange(len(gain)), gain.argmax(axis=1)
        variance = 1 / (level[:, 0] * information[best] + PEAK_SIZE**-2)
        doubt = variance * (1 - information[best] / energy[best[1]])
        return Peaks(as_score(gain[best]), best[1], z[best] * np.sqrt(variance), doubt, mean)

    def judge(self, data: Correlograms) -> Peaks:
        """The full test. A trough that follows a clear peak is the target's refractory period, and the peak counts."""
        peaks = self._compare_accounts(data)
        is_late = self.delays[peaks.shape] > 1
        if len(troughs := np.flatnonzero((peaks.height < 0) & (peaks.score > _CLEAR_SCORE / 2) & is_late)):
            earlier = self._compare_accounts(data.select(troughs), peaks.shape[troughs])
            is_clear = (earlier.height > 0) & (earlier.score > _CLEAR_SCORE)
            peaks.put(troughs[is_clear], Peaks(*(values[is_clear] for values in earlier)))
        return peaks

    def _compare_accounts(self, data: Correlograms, troughs: np.ndarray | None = None) -> Peaks:
        """Given the shape of a trough for each pair, seek a peak before it."""
        allowed = None if troughs is None else self.delays < self.delays[troughs, None]
        without, accounts = [], []
        for background, cost in self._kinds:
            alone = background.fit(data)
            alone = alone if troughs is None else alone.with_peak(self.shapes.values[troughs])
            with_rival, rival = alone.with_best_of(self.rivals)
            for null, costs in ((alone, cost), (with_rival, cost + self.rivals.costs[rival])):
                fit, shape = null.with_best_of(self.shapes, allowed)
                without.append(null.evidence() - costs)
                height, values = PEAK_SIZE * fit.sizes[:, -1], self.shapes.values[shape]
                plain = 1 / ((data.trust * fit.mean * values**2).sum(axis=1) + PEAK_SIZE**-2)
                doubt = np.maximum(PEAK_SIZE**2 * fit.covariance[:, -1, -1] - plain, 0)
                evidence = fit.evidence() - costs - self.shapes.costs[shape]
                accounts.append((evidence, shape, height, doubt, fit.mean * np.exp(-height[:, None] * values)))
        evidence, *rest = map(np.array, zip(*accounts, strict=True))
        best = evidence.argmax(axis=0), np.arange(len(data.counts))
        peaks = Peaks(evidence[best] - np.max(without, axis=0), *(values[best] for values in rest))
        values = self.shapes.values[peaks.shape]
        roughness = self._roughness(data, peaks.background * np.exp(peaks.height[:, None] * values))
        most = self._causal_score(data, values, peaks.height) + _ONE_SIDED_ALLOWANCE
        return peaks._replace(score=np.minimum(as_score(peaks.score / roughness), most))

    def _causal_score(self, data: Correlograms, shapes: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """The score from the lags after 0 alone, which a strong synapse in the other direction cannot distort."""
        is_causal = self.lags > 0
        ratio = (data.counts[:, is_causal].sum(axis=1) + 0.1) / data.expected[:, is_causal].sum(axis=1)
        alone = self.usual.fit(data._replace(expected=data.expected * ratio[:, None], trust=data.trust * is_causal))
        fit = alone.with_peak(shapes)
        return as_score((fit.evidence() - alone.evidence()) * (fit.sizes[:, -1] * heights > 0))

    def time_course(self, peaks: Peaks, pair: int, counts: np.ndarray) -> np.ndarray:
        """(lags,) a synapse's effect on the log rate: its shape, bent towards the counts where those are many."""
        shape = self.shapes.values[peaks.shape[pair]]
        fitted = peaks.background[pair] * np.exp(peaks.height[pair] * shape)
        is_near = maximum_filter1d(shape, 4 * self._step + 1) > 0.02
        return peaks.height[pair] * shape + is_near * np.log((counts + _PRIOR_COUNTS) / (fitted + _PRIOR_COUNTS))

    def onset(self, peaks: Peaks, pair: int, counts: np.ndarray) -> int:
        """The first lag at which a synapse has a quarter of its largest effect on the counts."""
        effect = peaks.background[pair] * np.expm1(self.time_course(peaks, pair, counts)) * np.sign(peaks.height[pair])
        effect = effect[(self.lags > 0) & (self.lags <= self._max_delay)]
        return 1 + int(np.argmax(effect >= effect.max() / 4))

    def _roughness(self, data: Correlograms, mean: np.ndarray) -> np.ndarray:
        """By how much the lags that no synapse reaches vary more than counts should, as under a periodic stimulus."""
        variances = [np.full(len(mean), _TOLERATED_VARIANCE)]
        for width in (1, self._step, 3 * self._step) if self._flanks.any() else ():
            sums = (width * uniform_filter1d(data.trust * each, width) for each in (data.counts, mean))
            variances.append((poisson_z(*sums)[:, self._flanks] ** 2).mean(axis=1))
        return np.max(variances, axis=0) / _TOLERATED_VARIANCE


def favour_usual_signs(peaks: Peaks, sources: np.ndarray) -> Peaks:
    """Ask for more evidence where the sign is unlike that of the source's other clear synapses (Dale's law).

    For a source with none, the sign that is rare in the whole recording needs more.
    """
    is_clear, is_trough = peaks.score > _CLEAR_SCORE + 0.5, peaks.height < 0
    overall = ((is_clear & is_trough).sum() + 1) / (is_clear.sum() + 2)
    troughs, others = (np.bincount(sources, each)[sources] - each for each in (is_clear & is_trough, is_clear))
    inhibits = (troughs + overall) / (others + 1)
    odds = np.where(is_trough, inhibits, 1 - inhibits) / np.maximum(inhibits, 1 - inhibits)
    halved = peaks.score**2 / 2 + 1e-12
    gain = halved + np.log(-np.expm1(-halved))  # undoes `as_score`
    return peaks._replace(score=as_score(gain + np.log(odds)))


def as_score(gain: np.ndarray) -> np.ndarray:
    """The root of twice the gain in log-likelihood, bent near 0 so that losses keep their order."""
    return np.sqrt(2 * np.logaddexp(gain, 0))
