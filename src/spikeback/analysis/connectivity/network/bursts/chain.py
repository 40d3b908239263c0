"""One Markov chain through the networks that could have made a recording.

Each sweep draws the bursts, the hidden spikes and the synapses anew, each given the rest. The first sweeps also search
for hidden units: one is tried on three units that seem to be connected, and starts again elsewhere if it loses them.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from spikeback.analysis.connectivity.network.bursts.moves import move_bursts, move_spikes
from spikeback.analysis.connectivity.network.bursts.network import Network
from spikeback.analysis.connectivity.network.bursts.recording import Recording
from spikeback.analysis.connectivity.network.bursts.synapses import WEIGHTS, Catalogue, lognormal, spikes_by_lag

N_HIDDEN, N_SWEEPS = 6, 62
_FIRST_SWEEPS, _SEARCH_SWEEPS, _SETTLED_SWEEPS = 6, 40, 46
_SWEEPS_PER_FIT = 6
_TRIAL_SWEEPS, _LEAST_TARGETS, _LEAST_SPIKES = 10, 3, 20
_TRIES_PER_SPIKE, _COPIED_SHARE = 2, 0.4
_HIDDEN_DELAY, _FIRST_DELAY, _FIRST_WEIGHT = 5, 3, 1.0


class Tally(NamedTuple):
    """What one sweep says of each pair. The first two axes are the source and the target."""

    log_likelihoods: np.ndarray
    """Of each synapse in the catalogue, against none."""
    spikes: np.ndarray
    """See `spikes_by_lag`."""


class Chain:
    def __init__(self, recording: Recording, catalogue: Catalogue, rng: np.random.Generator) -> None:
        self._catalogue, self._rng, n_units = catalogue, rng, recording.n_units
        self.network = Network(recording, N_HIDDEN, catalogue.shapes.shape[-1], rng)
        anywhere = (rng.random(recording.n_bins) < 0.01) & recording.is_observed
        self._promise = (recording.n_active - 1).clip(0, 4) + anywhere
        self._places = np.repeat(np.arange(recording.n_bins), self._promise)
        self._excitation, self._n_tried = np.zeros((2, n_units, n_units))
        self._born = dict.fromkeys(self.network.hidden, 0)
        self.tallies: list[Tally] = []
        """Those of the last sweeps, when the chain has settled."""

        # The prior odds of each synapse. Those between recorded units are generous, to take up what the model lacks.
        weights = 0.85 * lognormal(0.35, 0.7, WEIGHTS > 0) + 0.15 * lognormal(0.35, 0.7, WEIGHTS < 0)
        self._prior = np.log(0.2 * catalogue.shape_prior(mean_delay=3)[..., None] * weights)
        early = catalogue.shape_prior(mean_delay=np.inf)[..., None] * (catalogue.delays <= _HIDDEN_DELAY)[:, None, None]
        self._hidden_prior = np.log(0.1 * early / early.sum() * lognormal(0.9, 0.5, WEIGHTS > 0.45) + 1e-300)
        self.network.fit(n_steps=6)

    def sweep(self, sweep: int) -> None:
        network = self.network
        bursts = network.burst_starts, network.burst_sizes
        bursts = move_bursts(network.activity, network.currents, *bursts, self._promise, self._places, self._rng)
        network.burst_starts, network.burst_sizes = bursts
        for unit in network.hidden if sweep >= _FIRST_SWEEPS else ():
            self._update_hidden(unit, sweep)
        if sweep >= _FIRST_SWEEPS // 2 and (sweep % 2 or sweep < _FIRST_SWEEPS):
            found = [self._update_recorded(source, sweep) for source in range(network.n_recorded)]
            if sweep > _SETTLED_SWEEPS:
                self.tallies.append(Tally(*(np.array(each, np.float32) for each in zip(*found, strict=True))))
        if sweep < _FIRST_SWEEPS or sweep % _SWEEPS_PER_FIT == 0:
            network.fit(n_steps=2)

    def _update_hidden(self, unit: int, sweep: int) -> None:
        network, n_targets = self.network, len(self.network.targets(unit))
        is_idle = n_targets < _LEAST_TARGETS or len(network.trains[unit]) < _LEAST_SPIKES
        has_failed = is_idle and (not n_targets or sweep > self._born[unit] + _TRIAL_SWEEPS)
        if self._is_copy(unit) or (has_failed and sweep <= _SETTLED_SWEEPS):
            network.reset(unit)
            if sweep < _SETTLED_SWEEPS - _TRIAL_SWEEPS:
                self._start(unit)
                self._born[unit] = sweep
        targets = network.targets(unit)
        if not any(len(network.trains[target]) for target in targets):
            return
        courses = network.courses[unit, targets]
        delays = 1 + (courses != 0).argmax(axis=1)
        places = np.concatenate([network.trains[target] - delay for target, delay in zip(targets, delays, strict=True)])
        n_tries = _TRIES_PER_SPIKE * len(places) * (3 if self._born[unit] == sweep else 1)
        train = network.trains[unit]
        train = move_spikes(network.activity, unit, train, targets, courses, delays, places, n_tries, self._rng)
        network.trains[unit] = np.sort(train)
        self._draw_synapses(unit, self._hidden_prior)

    def _is_copy(self, unit: int) -> bool:
        """Whether a hidden unit mostly foretells one recorded unit's spikes, and would so take over its synapses."""
        network, train = self.network, self.network.trains[unit]
        after = network.activity.fired[: network.n_recorded, train[:, None] + np.arange(_HIDDEN_DELAY + 1)]
        return after.sum(axis=1).max() > _COPIED_SHARE * max(len(train), _LEAST_SPIKES)

    def _start(self, unit: int) -> None:
        """Connect a hidden unit to three units that seem to excite each other, and have not been tried often."""
        links = np.log1p(self._excitation + self._excitation.T) / 2 ** (self._n_tried + 2 * self._shared_inputs())
        links = (links + 0.15) * (1 - np.eye(len(links)))
        triangles = links[:, :, None] * links[:, None] * links * self._rng.lognormal(0, 0.3, (len(links),) * 3)
        targets = np.array(np.unravel_index(triangles.argmax(), triangles.shape))
        self._n_tried[np.ix_(targets, targets)] += 1
        shapes = self._catalogue.shapes[:_FIRST_DELAY]
        self.network.connect(unit, targets, _FIRST_WEIGHT * shapes[-1, 0])

    def _shared_inputs(self) -> np.ndarray:
        """[unit, unit] the number of hidden units that reach both."""
        reaches = self.network.courses[self.network.n_recorded :].any(axis=2).astype(int)
        return reaches.T @ reaches

    def _update_recorded(self, source: int, sweep: int) -> Tally:
        """During the search, units that share a hidden input have no synapse, which would keep it from growing."""
        is_barred = (self._shared_inputs()[source] > 0) & (sweep < _SEARCH_SWEEPS)
        is_barred[source] = True
        histograms, gains = self._draw_synapses(source, np.where(is_barred[:, None, None, None], -np.inf, self._prior))
        log_odds = logsumexp((gains + self._prior)[..., WEIGHTS > 0], axis=(1, 2, 3))
        self._excitation[source] = (log_odds + 4).clip(0, 12) * (log_odds > 0) * ~is_barred
        return Tally(gains, spikes_by_lag(histograms))

    def _draw_synapses(self, source: int, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A Gibbs step for all synapses of a source. Returns its histograms and log-likelihoods."""
        network, catalogue = self.network, self._catalogue
        network.disconnect(source)
        histograms = catalogue.histograms(network.activity, network.trains[source])
        gains = catalogue.log_likelihoods(histograms)
        log_odds = (gains + prior).reshape(len(gains), -1)
        targets = np.flatnonzero(self._rng.random(len(gains)) < expit(np.logaddexp.reduce(log_odds, axis=1)))
        drawn = (log_odds + self._rng.gumbel(size=log_odds.shape))[targets].argmax(axis=1)
        choices = np.unravel_index(drawn, gains.shape[1:])
        network.connect(source, targets, catalogue.refined(histograms, targets, choices))
        return histograms, gains
