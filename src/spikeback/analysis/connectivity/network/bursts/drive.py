"""Each unit's drive in each bin, and how a spike or a burst changes it. P(spike) = Phi(drive), the normal integral."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from spikeback._util.compiled import kernel, summing_kernel

LOWEST, HIGHEST = -6.0, 3.0
"""Beyond these, more drive or less makes no difference."""
BURST_BINS = 64
MARGIN = 160
"""The unobserved bins at each end of the time axis, which are more than any response lasts."""

_PER_DRIVE = 256
_DRIVES = np.arange(LOWEST, HIGHEST, 1 / _PER_DRIVE)
_LOG_CHANCES = log_ndtr([-_DRIVES, _DRIVES]).astype(np.float32)
_SLOPES = np.exp(-(_DRIVES**2) / 2 - _LOG_CHANCES) / np.sqrt(2 * np.pi) * [[-1], [1]]
_DERIVATIVES = np.array([_SLOPES, _SLOPES * (_SLOPES + _DRIVES)], np.float32)

# A burst is a current into a leaky membrane. The chance to cross the threshold also grows with the current itself.
_LEAK, _DIRECT = float(np.exp(-1 / 11)), 1.5


class Activity(NamedTuple):
    """The arrays are (units, bins), with the recorded units before the hidden ones."""

    drive: np.ndarray
    fired: np.ndarray
    n_recorded: int


def derivatives(fired: np.ndarray, drive: np.ndarray) -> np.ndarray:
    """The slope of each bin's log-likelihood in the drive, and its curvature with the sign reversed."""
    return _DERIVATIVES[:, fired, ((drive - LOWEST) * _PER_DRIVE).astype(int).clip(0, len(_DRIVES) - 1)]


@kernel
def log_chance(fired: int, drive: float) -> float:
    return _LOG_CHANCES[fired, min(max(int((drive - LOWEST) * _PER_DRIVE), 0), len(_DRIVES) - 1)]


@summing_kernel
def spike_effect(
    activity: Activity,
    time: int,
    targets: np.ndarray,
    courses: np.ndarray,
    sign: int,
    since_last: int,
    until_next: int,
    apply: bool,
) -> float:
    """The gain in the targets' log-likelihood from one spike more (`sign` 1) or fewer (-1). Or else, `apply` it.

    `courses` (targets, lags) start at lag 1. A spike's effect replaces that of the source's last spike, and ends when
    the target fires after it has arrived. No two effects of a synapse overlap, so they can be summed up in histograms.
    """
    drive, fired, n_lags, gain = activity.drive, activity.fired, courses.shape[1], 0.0
    for row, target in enumerate(targets):
        arrival, age = 0, since_last
        while courses[row, arrival] == 0:
            arrival += 1
        for back in range(age - arrival if age < n_lags else 0):
            if fired[target, time - back]:
                age = n_lags
        for lag in range(min(until_next, n_lags)):
            now = time + 1 + lag
            replaced = courses[row, age + lag] if age + lag < n_lags else 0
            old, spike = drive[target, now], fired[target, now]
            new = old + sign * (courses[row, lag] - replaced)
            if apply:
                drive[target, now] = new
            else:
                gain += log_chance(spike, new) - log_chance(spike, old)
            if spike and lag >= arrival:
                break
            if spike and age + lag >= arrival:
                age = n_lags
    return gain


@kernel
def add_train(activity: Activity, train: np.ndarray, targets: np.ndarray, courses: np.ndarray, sign: int) -> None:
    n_lags = courses.shape[1]
    for index, time in enumerate(train):
        until_next = train[index + 1] - time if index + 1 < len(train) else n_lags
        spike_effect(activity, time, targets, courses, sign, n_lags, until_next, True)


@summing_kernel
def burst_effect(
    activity: Activity, currents: np.ndarray, old: tuple[int, float], new: tuple[int, float], apply: bool
) -> float:
    """The gain in log-likelihood if a burst gets another start and size; size 0 is no burst. Or else, `apply` it.

    `currents` (units, 2, lags) are scaled by size and by size * (size - 1), since a large burst has another shape than
    a small one. A recorded unit's spike resets its membrane.
    """
    drive, fired, gain = activity.drive, activity.fired, 0.0
    for unit in range(len(drive)):
        old_potential = new_potential = 0.0
        for now in range(min(old[0], new[0]), max(old[0], new[0]) + BURST_BINS):
            before, spike = drive[unit, now], fired[unit, now]
            after = before
            lag = now - new[0]
            if 0 <= lag < BURST_BINS:
                current = new[1] * (currents[unit, 0, lag] + (new[1] - 1) * currents[unit, 1, lag])
                new_potential = _LEAK * new_potential + current
                after += new_potential + _DIRECT * current
            lag = now - old[0]
            if 0 <= lag < BURST_BINS:
                current = old[1] * (currents[unit, 0, lag] + (old[1] - 1) * currents[unit, 1, lag])
                old_potential = _LEAK * old_potential + current
                after -= old_potential + _DIRECT * current
            if apply:
                drive[unit, now] = after
            else:
                gain += log_chance(spike, after) - log_chance(spike, before)
            if spike and unit < activity.n_recorded:
                old_potential = new_potential = 0.0
    return gain


@kernel
def burst_responses(
    rows: np.ndarray, resets: np.ndarray, starts: np.ndarray, sizes: np.ndarray, currents: np.ndarray
) -> np.ndarray:
    """(rows, 2, currents) what `burst_effect` adds in some sorted bins, for each column of `currents`."""
    responses = np.zeros((len(rows), 2, currents.shape[1]), np.float32)
    for burst, start in enumerate(starts):
        potentials, row, size = np.zeros(currents.shape[1]), np.searchsorted(rows, start), sizes[burst]
        for lag in range(BURST_BINS):
            is_wanted = row < len(rows) and rows[row] == start + lag
            for column in range(len(potentials)):
                potential = _LEAK * potentials[column] + currents[lag, column]
                potentials[column] = 0 if resets[start + lag] else potential
                if is_wanted:
                    response = size * (potential + _DIRECT * currents[lag, column])
                    responses[row, 0, column] += response
                    responses[row, 1, column] += response * (size - 1)
            row += is_wanted
    return responses
