"""The evidence that a pair has a synapse of the usual size, and not only a small effect.

Small effects are everywhere: the model is inexact, and many more neurons are unrecorded than it has hidden units.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from spikeback.analysis.connectivity.network.bursts.chain import Tally
from spikeback.analysis.connectivity.network.bursts.synapses import WEIGHTS, Catalogue, lognormal

_TYPICAL_WEIGHT, _SPREAD, _CLEAR_GAIN = 0.5, 0.55, 10
_SMALL = 0.27  # the standard deviation of the small effects, relative to the typical weight
_LOG_PRIOR_ODDS, _PRIOR_SYNAPSES = -3, 3
_INHIBITORY = 0.05  # low at first, since a burst whose size is overrated looks like inhibition
_ROUNDS = 3


class Evidence(NamedTuple):
    """One value for each pair. The last three are those of `Findings`, for the likeliest synapse."""

    log_bayes_factor: np.ndarray
    delay: np.ndarray
    extra_spikes: np.ndarray
    error: np.ndarray


def weigh(tally: Tally, catalogue: Catalogue, sources: np.ndarray, is_clear: np.ndarray) -> Evidence:
    """The usual weight, delay and kind are learned from the recording, and so is the sign of each source.

    A pair is left out of its own prior for delay, kind and sign. Else a chance peak would vouch for itself.
    """
    best = tally.log_likelihoods.max(axis=(1, 2, 3))
    likelihoods = np.exp(tally.log_likelihoods - best[:, None, None, None]) + 1e-200
    weights = abs(WEIGHTS[likelihoods.max(axis=(1, 2)).argmax(axis=1)])[is_clear & (best > _CLEAR_GAIN)]
    typical = np.median([*weights, _TYPICAL_WEIGHT, _TYPICAL_WEIGHT])
    log_without = _log_likelihood_of_small_effects(likelihoods, best, catalogue, _SMALL * typical)

    by_sign = np.stack([likelihoods @ lognormal(typical, _SPREAD, sign * WEIGHTS > 0) for sign in (1, -1)], axis=1)
    shapes = first_shapes = catalogue.shape_prior(mean_delay=5)[None, None]
    inhibits = np.full(len(sources), _INHIBITORY)
    for _ in range(_ROUNDS):
        joint = by_sign * shapes * np.column_stack([1 - inhibits, inhibits])[:, :, None, None]
        total = joint.sum(axis=(1, 2, 3))
        log_bayes_factor = np.log(total) - log_without
        posterior = joint * (expit(log_bayes_factor + _LOG_PRIOR_ODDS) / total)[:, None, None, None]
        own = posterior.sum(axis=1, keepdims=True)
        shapes = own.sum(axis=0) - own + _PRIOR_SYNAPSES * first_shapes
        shapes /= shapes.sum(axis=(2, 3), keepdims=True)
        inhibits = _chance_to_inhibit(posterior.sum(axis=(2, 3)), sources)

    delay, kind = np.unravel_index(joint.sum(axis=1).reshape(len(joint), -1).argmax(axis=1), joint.shape[2:])
    window = catalogue.shapes[delay, kind] >= 0.5
    observed, expected = (tally.spikes[np.arange(len(delay)), delay] * window[:, None]).sum(axis=2).T
    return Evidence(log_bayes_factor, catalogue.delays[delay], observed - expected, np.sqrt(np.maximum(observed, 1)))


def _log_likelihood_of_small_effects(
    likelihoods: np.ndarray, best: np.ndarray, catalogue: Catalogue, size: float
) -> np.ndarray:
    """Like `likelihoods`, it is relative to each pair's `best` synapse."""
    zero = WEIGHTS.searchsorted(0)
    weights = np.insert(WEIGHTS, zero, 0)
    prior = np.exp(-0.5 * (weights / size) ** 2) * np.gradient(weights)
    prior /= prior.sum()
    with_effect = (likelihoods @ np.delete(prior, zero) * catalogue.shape_prior(mean_delay=3)).sum(axis=(1, 2))
    return np.logaddexp(np.log(with_effect), np.log(prior[zero]) - best)


def _chance_to_inhibit(posterior: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Dale's law: it follows the source's other pairs. `posterior` is (pairs, excitation or inhibition)."""
    others = posterior.sum(axis=0) - posterior
    overall = (others[:, 1] + _INHIBITORY * _PRIOR_SYNAPSES) / (others.sum(axis=1) + _PRIOR_SYNAPSES)
    exciting, inhibiting = (np.bincount(sources, each)[sources] - each for each in posterior.T)
    return (inhibiting + overall / 2) / (exciting + inhibiting + 1 / 2)
