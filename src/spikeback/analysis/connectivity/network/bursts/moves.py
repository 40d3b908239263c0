"""Metropolis-Hastings steps for what was not recorded: the bursts, and the spikes of the hidden units."""

import numpy as np

from spikeback._util.compiled import kernel
from spikeback.analysis.connectivity.network.bursts.drive import (
    MARGIN,
    Activity,
    burst_effect,
    log_chance,
    spike_effect,
)

_BURST_TRIES, _NUDGES, _SIZE_STEP = 2000, 2, 0.15
_REFRACTORY, _JITTER, _ANYWHERE = 4, 4, 0.15


@kernel
def move_bursts(
    activity: Activity,
    currents: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    promise: np.ndarray,
    places: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Nudge each burst, and try to add and remove some. Sizes have a gamma prior of shape 2 and mean 1.

    A new burst is proposed at one of `places`, which lists each bin as often as its `promise`.
    """
    bursts, last = [(start, sizes[index]) for index, start in enumerate(starts)], len(promise) - MARGIN
    for index in range(len(bursts) * _NUDGES):
        old = bursts[index // _NUDGES]
        new = (old[0] + _below(3, rng) - 1, old[1] * np.exp(_SIZE_STEP * rng.normal()))
        prior = 2 * (np.log(new[1] / old[1]) - new[1] + old[1])
        if MARGIN <= new[0] < last and _try_burst(activity, currents, old, new, prior, rng):
            bursts[index // _NUDGES] = new
    expected = (len(bursts) + 1) / len(promise) * len(places)
    for _ in range(_BURST_TRIES):
        if rng.random() < 0.5:
            new = (places[_below(len(places), rng)], -np.log((1 - rng.random()) * (1 - rng.random())) / 2)
            old, odds = (new[0], 0.0), expected / (promise[new[0]] * (len(bursts) + 1))
            if _try_burst(activity, currents, old, new, np.log(odds), rng):
                bursts.append(new)
        elif bursts:
            index = _below(len(bursts), rng)
            old = bursts[index]
            new, odds = (old[0], 0.0), promise[old[0]] * len(bursts) / expected
            if _try_burst(activity, currents, old, new, np.log(odds), rng):
                bursts.pop(index)
    return np.array([burst[0] for burst in bursts]), np.array([burst[1] for burst in bursts])


@kernel
def _try_burst(
    activity: Activity,
    currents: np.ndarray,
    old: tuple[int, float],
    new: tuple[int, float],
    log_odds: float,
    rng: np.random.Generator,
) -> bool:
    """Whether a change of a burst is accepted, and so applied. `log_odds` are those of the prior and the proposal."""
    is_accepted = _accepts(burst_effect(activity, currents, old, new, False) + log_odds, rng)
    if is_accepted:
        burst_effect(activity, currents, old, new, True)
    return is_accepted


@kernel
def move_spikes(
    activity: Activity,
    unit: int,
    train: np.ndarray,
    targets: np.ndarray,
    courses: np.ndarray,
    delays: np.ndarray,
    places: np.ndarray,
    n_tries: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Try to add, remove and shift spikes of a hidden unit. Returns its new train, unsorted.

    Most new spikes are proposed just before one of `places`, which are the targets' spikes less their `delays`.
    """
    spikes, fired, n_bins = list(train), activity.fired, activity.fired.shape[1] - 2 * MARGIN

    def proposed(time: int) -> float:
        n_places = 0
        for row, target in enumerate(targets):
            for lag in range(delays[row], delays[row] + _JITTER):
                n_places += fired[target, time + lag]
        return (1 - _ANYWHERE) * n_places / (_JITTER * len(places)) + _ANYWHERE / n_bins

    for _ in range(n_tries):
        move, index = rng.random(), _below(len(spikes), rng)
        if move < 0.45:
            is_anywhere = rng.random() < _ANYWHERE
            time = MARGIN + _below(n_bins, rng) if is_anywhere else places[_below(len(places), rng)]
            time -= 0 if is_anywhere else _below(_JITTER, rng)
            if _is_free(fired[unit], time, 0):
                gain = _flip(activity, unit, time, targets, courses, False)
                if _accepts(gain - np.log(proposed(time) * (len(spikes) + 1)), rng):
                    _flip(activity, unit, time, targets, courses, True)
                    spikes.append(time)
        elif spikes and move < 0.9:
            gain = _flip(activity, unit, spikes[index], targets, courses, False)
            if _accepts(gain + np.log(proposed(spikes[index]) * len(spikes)), rng):
                _flip(activity, unit, spikes.pop(index), targets, courses, True)
        elif spikes:
            time = spikes[index] + (-2, -1, 1, 2)[_below(4, rng)]
            if not _is_free(fired[unit], time, 1):
                continue
            gain = _flip(activity, unit, spikes[index], targets, courses, False)
            _flip(activity, unit, spikes[index], targets, courses, True)
            if _accepts(gain + _flip(activity, unit, time, targets, courses, False), rng):
                spikes[index] = time
            _flip(activity, unit, spikes[index], targets, courses, True)
    return np.array(spikes)


@kernel
def _flip(activity: Activity, unit: int, time: int, targets: np.ndarray, courses: np.ndarray, apply: bool) -> float:
    """The gain in log-likelihood if a hidden unit does the opposite in one bin. Or else, `apply` it."""
    fired, since_last, until_next = activity.fired, 1, 1
    while since_last < courses.shape[1] and not fired[unit, time - since_last]:
        since_last += 1
    while until_next < courses.shape[1] and not fired[unit, time + until_next]:
        until_next += 1
    sign, drive = -1 if fired[unit, time] else 1, activity.drive[unit, time]
    if apply:
        fired[unit, time] = sign > 0
    own = sign * (log_chance(1, drive) - log_chance(0, drive))
    return own + spike_effect(activity, time, targets, courses, sign, since_last, until_next, apply)


@kernel
def _is_free(fired: np.ndarray, time: int, n_own: int) -> bool:
    """Whether a bin has only `n_own` spikes within a refractory period."""
    return MARGIN <= time < len(fired) - MARGIN and fired[time - _REFRACTORY : time + _REFRACTORY + 1].sum() == n_own


@kernel
def _accepts(log_odds: float, rng: np.random.Generator) -> bool:
    return np.log(rng.random()) < log_odds


@kernel
def _below(limit: int, rng: np.random.Generator) -> int:
    return int(rng.random() * limit)
