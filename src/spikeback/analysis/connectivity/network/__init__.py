"""Connections as the synapses that an escape-noise network needs.

1. The plain correlograms nominate candidate synapses.
2. Each unit is fitted with its candidates (neuron.py), which gives the correlograms that the network predicts.
3. Each pair's correlogram is tested against the prediction without its own synapse (peaks.py).

Steps 2 and 3 are repeated, since the first candidates' time courses are blurred by all that the network explains.
Before the last test, the prediction is corrected for each unit's timing within shared events (timing.py).
A recording with network bursts then gets a second look, spike by spike (bursts/).
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from spikeback.analysis._threads import map_in_threads
from spikeback.analysis.connectivity.correlograms import bins_per_step, exposure_scale
from spikeback.analysis.connectivity.findings import Findings, Question
from spikeback.analysis.connectivity.network import bursts
from spikeback.analysis.connectivity.network.neuron import Neurons
from spikeback.analysis.connectivity.network.peaks import Peaks, PeakTest, as_score, favour_usual_signs
from spikeback.analysis.connectivity.network.poisson import Correlograms
from spikeback.analysis.connectivity.network.timeline import Timeline
from spikeback.analysis.connectivity.network.timing import timing_factors

_ROUNDS = 2
_PROMISING_SCORE, _CANDIDATE_SCORE, _MOST_CANDIDATES = 2.8, 3.5, 32
_PAIRS_TO_LEARN, _PAIRS_IN_A_SURROGATE, _TAIL = 600, 100, 0.01
_MASKED_SCORE = 4.0
_SHADOW_SIZE, _SHADOW_SCORE = 2.5, 1.0
_CLEAR_SCORE = 4.5
_BURST_BONUS, _CORRELOGRAM_SHARE = 1.5, 0.3  # so that the p-values hold for simulated bursts without synapses
_LEAST_SPIKES = 5
_VALUES_AT_ONCE = 2_000_000


def find(question: Question) -> Findings:
    with threadpool_limits(1):  # so that sums are added up in one order, whatever the machine
        return _Search(question).run()


class _Search:
    def __init__(self, question: Question) -> None:
        self.question, raster, reach = question, question.raster, question.reach
        self.source, self.target = question.pairs
        self.timeline = timeline = Timeline(raster, reach, bins_per_step(raster.bin_size_ms))
        self.test = PeakTest(question.max_delay, reach, timeline.bins_per_step)
        self.scale = exposure_scale(raster, reach).astype(np.float32)
        self.counts = np.rint(question.counts[question.pairs] / self.scale)
        self.exposure = timeline.sum_around(timeline.observed, timeline.rows, timeline.units)
        self.expected = self.exposure.astype(np.float32)[self.source]
        self.synapses: list[dict[int, np.ndarray]] = [{} for _ in raster.units]

    def run(self) -> Findings:
        peaks = self._test_pairs()
        if len(targets := np.flatnonzero(self.timeline.n_spikes >= _LEAST_SPIKES)):
            neurons = Neurons(self.question.raster, self.timeline)
            for done in range(_ROUNDS):
                self.test.favour_shapes_of(peaks)
                changed = self._nominate(peaks)
                self._fit(neurons, np.intersect1d(targets, changed) if done else targets)
                if done == _ROUNDS - 1:
                    self._correct_timing(peaks)
                peaks = self._test_pairs()
        return self._findings(favour_usual_signs(peaks, self.source))

    def _data(self, pairs: np.ndarray, counts: np.ndarray | None = None) -> Correlograms:
        counts, exposure = self.counts[pairs] if counts is None else counts, self.exposure[self.source[pairs]]
        return Correlograms.of(counts, self.expected[pairs], exposure, self.timeline.bins_per_step)

    def _test_pairs(self) -> Peaks:
        pairs = np.arange(len(self.counts))
        if len(filled := pairs[self.counts.sum(axis=1) >= _LEAST_SPIKES]):
            most = np.clip(_VALUES_AT_ONCE * 2 // len(self.test.lags) ** 2, 30, _PAIRS_TO_LEARN)
            self.test.learn(self._data(filled[:: -(-len(filled) // most)]))
        peaks = self._peaks(self._data, len(pairs))
        is_shadow = self._shadows(peaks)
        peaks.score[is_shadow] = np.minimum(peaks.score[is_shadow], _SHADOW_SCORE)
        return peaks

    def _shadows(self, peaks: Peaks) -> np.ndarray:
        """The pairs whose effect is small enough to be the echo of a strong synapse in the other direction.

        Where the target causes a share of the source's spikes, it has just fired before each of those. Its refractory
        period and bursts then change the correlogram by about that share, and no model of them is exact.
        """
        clear = np.flatnonzero((peaks.score >= _CANDIDATE_SCORE) & (peaks.height > 0))
        caused = ((self.counts[clear] - peaks.background[clear]) * self.test.windows[peaks.shape[clear]]).sum(axis=1)
        share = np.zeros((self.timeline.n_units,) * 2)
        share[self.source[clear], self.target[clear]] = caused / self.timeline.n_spikes[self.target[clear]].clip(1)
        return abs(np.expm1(peaks.height)) < _SHADOW_SIZE * share[self.target, self.source]

    def _peaks(self, data_of: Callable[[np.ndarray], Correlograms], n_pairs: int) -> Peaks:
        """Screen all pairs, and judge those that show promise."""
        threads, per_block = self.question.threads, max(_VALUES_AT_ONCE // self.test.rivals.values.size, 64)

        def in_blocks(test: Callable[[Correlograms], Peaks], pairs: np.ndarray, label: str) -> Iterator:
            blocks = [pairs[first : first + per_block] for first in range(0, len(pairs), per_block)]
            return zip(blocks, map_in_threads(lambda block: test(data_of(block)), blocks, threads, label), strict=True)

        peaks = Peaks.empty(n_pairs, len(self.test.lags))
        for block, found in in_blocks(self.test.screen, np.arange(n_pairs), "screening pairs"):
            peaks.put(block, found)
        promising = np.flatnonzero(peaks.score >= _PROMISING_SCORE)
        for block, found in in_blocks(self.test.judge, promising, "testing pairs"):
            peaks.put(block, found)
        return peaks

    def _nominate(self, peaks: Peaks) -> np.ndarray:
        """Add the clearest peaks to the network, the strongest first. Returns the targets whose synapses changed."""
        pairs, causal = np.argsort(-peaks.score, kind="stable"), self.test.lags > 0
        pairs = pairs[peaks.score[pairs] >= _CANDIDATE_SCORE]
        for pair in pairs:
            synapses, source = self.synapses[self.target[pair]], int(self.source[pair])
            if source in synapses or len(synapses) < _MOST_CANDIDATES:
                synapses[source] = self.test.time_course(peaks, pair, self.counts[pair])[causal].astype(np.float32)
        return np.unique(self.target[pairs])

    def _fit(self, neurons: Neurons, targets: np.ndarray) -> None:
        def predict(target: int) -> np.ndarray:
            rng = np.random.default_rng([self.question.seed, target])
            expected, effects = neurons.predict(target, self.synapses[target], rng)
            chance = expected / np.maximum(self.exposure, 1)
            return np.delete(expected / (chance + (1 - chance) * np.exp(effects)), target, axis=0)

        predictions = map_in_threads(predict, targets, self.question.threads, "fitting units")
        for target, expected in zip(targets, predictions, strict=True):
            self.expected[self.target == target] = expected

    def _correct_timing(self, peaks: Peaks) -> None:
        """The lags of a clear peak say nothing about other pairs, in either direction."""
        has_peak = np.zeros((self.timeline.n_units, self.timeline.n_units, len(self.test.lags)), bool)
        has_peak[self.question.pairs] = self.test.windows[peaks.shape] & (peaks.score > _MASKED_SCORE)[:, None]
        is_usable = ~(has_peak | has_peak.swapaxes(0, 1)[..., ::-1])[self.question.pairs]
        counts = self.counts.astype(np.float32, copy=False)
        self.expected *= timing_factors(
            counts, self.expected, is_usable, self.question.pairs, self.timeline.bins_per_step
        )

    def _p_values(self, scores: np.ndarray) -> np.ndarray:
        """The chance that any of this many unconnected pairs scores as high.

        Surrogate correlograms, drawn without a synapse, give the score that one pair in a hundred exceeds. Beyond it
        the tail is taken to be a normal distribution's.
        """
        rng, usual = np.random.default_rng(self.question.seed), self.test.usual
        totals = self.counts.sum(axis=1, dtype=float)
        if not len(filled := np.flatnonzero(totals >= _LEAST_SPIKES)):
            return np.ones(len(scores))
        pairs = rng.choice(filled, _PAIRS_IN_A_SURROGATE * self.question.n_surrogates)

        drawn = np.concatenate([usual.draw(self._data(part), rng) for part in np.array_split(pairs, len(pairs) // 100)])
        by_chance = np.sort(self._peaks(lambda block: self._data(pairs[block], drawn[block]), len(pairs)).score)
        anchor = max(np.quantile(by_chance, 1 - _TAIL), 1.0)
        among = 1 - by_chance.searchsorted(scores) / len(by_chance)
        each = np.where(scores > anchor, _TAIL * norm.sf(scores) / norm.sf(anchor), np.maximum(among, _TAIL))
        return -np.expm1(len(scores) * np.log1p(-np.minimum(each, 1 - 1e-16)))

    def _findings(self, peaks: Peaks) -> Findings:
        shapes = self.test.shapes.values.astype(np.float32)
        window = self.test.windows[peaks.shape]
        fitted = peaks.background * np.exp(peaks.height[:, None] * shapes[peaks.shape], dtype=np.float32)
        observed, background = ((each * self.scale * window).sum(axis=1) for each in (self.counts, peaks.background))
        error = np.sqrt(np.maximum(observed, 1) + background**2 * peaks.doubt)
        delay = self.test.delays[peaks.shape]
        for pair in np.flatnonzero(peaks.score >= _CANDIDATE_SCORE).tolist():
            delay[pair] = self.test.onset(peaks, pair, self.counts[pair])
        predicted = np.stack([peaks.background, fitted], axis=1)
        predicted *= self.scale
        score, extra_spikes = peaks.score, observed - background
        evidence = bursts.examine(self.question, self.timeline, score > _CLEAR_SCORE)
        if evidence is not None:
            score = as_score(evidence.log_bayes_factor + _BURST_BONUS) + _CORRELOGRAM_SHARE * peaks.score
            # Where only the second look sees a synapse, the correlogram's peak is something else.
            is_new = (peaks.score < _CANDIDATE_SCORE) & (score >= _CANDIDATE_SCORE)
            for values, new in zip((delay, extra_spikes, error), evidence[1:], strict=True):
                values[is_new] = new[is_new]
        details = {"bursts_inferred": evidence is not None}
        return Findings(score, delay, extra_spikes, error, self._p_values(score), details, predicted)
