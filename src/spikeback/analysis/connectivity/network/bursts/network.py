"""A network of recorded and hidden units, driven by bursts.

    drive = bias + slow rate + own last spike + bursts + synapses

A hidden unit hears only the slow rate and the bursts.
"""

import numpy as np
from scipy.special import ndtri

from spikeback.analysis.connectivity.network.bursts.drive import (
    BURST_BINS,
    LOWEST,
    Activity,
    add_train,
    burst_effect,
    burst_responses,
    derivatives,
)
from spikeback.analysis.connectivity.network.bursts.recording import Recording
from spikeback.analysis.connectivity.network.timeline import add_responses, responses_at
from spikeback.stochastic.learning.features import hats

# (lags, hats) The last knot is left out, so that each response ends at 0.
_RECOVERY = hats(np.array([0, 1, 2, 4, 7, 12, 21, 60]))[:-1, :-1].astype(np.float32)
_CURRENTS = hats(np.array([0, 2, 4, 7, 11, 17, 26, 40, BURST_BINS]))[:-1, :-1].astype(np.float32) / 4

# A unit's parameters are its bias, its gain for the slow rate, its recovery and its two burst currents.
_N_PARAMETERS = (1, 1, _RECOVERY.shape[1], _CURRENTS.shape[1], _CURRENTS.shape[1])
_OWN, _BURSTS = slice(2, sum(_N_PARAMETERS[:3])), slice(sum(_N_PARAMETERS[:3]), None)
_RIDGE = np.repeat([1e-3, 4, 0.5, 4, 10], _N_PARAMETERS)
_HIDDEN_RIDGE = np.repeat([1e-3, 4, 0.5, 30, 100], _N_PARAMETERS)
_HIDDEN_RATE, _HIDDEN_GAIN = 0.3, 0.65  # at first, relative to the average recorded unit
_LEAST_SPIKES = 10
_UNOBSERVED = 10 * LOWEST


class Network:
    """Its methods keep `activity` in step with the rest."""

    def __init__(self, recording: Recording, n_hidden: int, n_lags: int, rng: np.random.Generator) -> None:
        self._recording, self._sample = recording, recording.sample_bins(rng)
        self._unobserved = np.flatnonzero(~recording.is_observed)
        self.n_recorded, n_units = recording.n_units, recording.n_units + n_hidden
        self.hidden = range(self.n_recorded, n_units)
        self.trains = [*recording.trains, *[np.zeros(0, int)] * n_hidden]
        shape = (n_units, recording.n_bins)
        self.activity = Activity(np.zeros(shape, np.float32), np.zeros(shape, np.uint8), self.n_recorded)
        for fired, train in zip(self.activity.fired, self.trains, strict=True):
            fired[train] = 1
        self.burst_starts = recording.bursts
        n_active = recording.n_active[recording.bursts]
        self.burst_sizes = np.sqrt(n_active / n_active.mean())
        self.courses = np.zeros((n_units, self.n_recorded, n_lags), np.float32)
        """[source, target] a synapse's effect on the drive, from lag 1."""
        self._parameters = np.zeros((n_units, sum(_N_PARAMETERS)))
        self._parameters[:, 0] = ndtri(recording.chance)
        self._compute_drives()

    @property
    def currents(self) -> np.ndarray:
        """(units, 2, lags) what a burst sends into each unit."""
        return self._parameters[:, _BURSTS].reshape(len(self.trains), 2, -1) @ _CURRENTS.T

    def targets(self, source: int) -> np.ndarray:
        return np.flatnonzero(self.courses[source].any(axis=1))

    def connect(self, source: int, targets: np.ndarray, courses: np.ndarray) -> None:
        """Give a source synapses where it has none."""
        self.courses[source, targets] = courses
        add_train(self.activity, self.trains[source], targets, self.courses[source, targets], 1)

    def disconnect(self, source: int) -> None:
        targets = self.targets(source)
        add_train(self.activity, self.trains[source], targets, self.courses[source, targets], -1)
        self.courses[source] = 0

    def reset(self, unit: int) -> None:
        """Make a hidden unit an average one, without spikes or synapses."""
        self.disconnect(unit)
        self.activity.fired[unit], self.trains[unit] = 0, self.trains[unit][:0]
        self._parameters[unit] = _HIDDEN_GAIN * self._average()
        self._parameters[unit, 0] = ndtri(_HIDDEN_RATE * self._recording.chance)
        self._compute_inputs(slice(unit, unit + 1))

    def fit(self, n_steps: int) -> None:
        """Improve each unit's parameters by Newton's method, given the bursts and all spikes."""
        average, (bins, stands_for) = self._average(), self._sample
        for unit, train in enumerate(self.trains):
            is_hidden, is_silent = unit in self.hidden, self.activity.fired[unit, bins] == 0
            if is_hidden and len(train) < _LEAST_SPIKES:
                continue
            places = bins[is_silent].searchsorted(train)
            rows = np.insert(bins[is_silent], places, train)
            counts = np.insert(stands_for[is_silent], places, 1).astype(np.float32)
            design, ridge = self._design(unit, rows), _HIDDEN_RIDGE if is_hidden else _RIDGE
            fired, drive = self.activity.fired[unit, rows], self.activity.drive[unit, rows]
            for _ in range(n_steps):
                slope, curvature = counts * derivatives(fired, drive)
                pull = ridge * (self._parameters[unit] - average * (_HIDDEN_GAIN if is_hidden else 1))
                step = np.linalg.solve((design.T * curvature) @ design + np.diag(ridge), slope @ design - pull)
                self._parameters[unit] += step
                drive += design @ step.astype(np.float32)
        self._compute_drives()

    def _average(self) -> np.ndarray:
        """The recorded units' mean burst currents, and 0 for the other parameters."""
        average = self._parameters[: self.n_recorded].mean(axis=0)
        average[: _BURSTS.start] = 0
        return average

    def _design(self, unit: int, rows: np.ndarray) -> np.ndarray:
        fired, train = self.activity.fired[unit], self.trains[unit]
        resets, train = (np.zeros_like(fired), train[:0]) if unit in self.hidden else (fired, train)
        bursts = burst_responses(rows, resets, self.burst_starts, self.burst_sizes, _CURRENTS)
        columns = [np.ones(len(rows), np.float32), self._recording.slow_rate[rows]]
        return np.column_stack([*columns, responses_at(rows, train, _RECOVERY, True), bursts.reshape(len(rows), -1)])

    def _compute_drives(self) -> None:
        self._compute_inputs(slice(0, len(self.trains)))
        for source, train in enumerate(self.trains):
            targets = self.targets(source)
            add_train(self.activity, train, targets, self.courses[source, targets], 1)

    def _compute_inputs(self, units: slice) -> None:
        """Set some units' drives to what they are without synapses."""
        some = Activity(self.activity.drive[units], self.activity.fired[units], self.n_recorded - units.start)
        for unit, drive in enumerate(some.drive, units.start):
            parameters = self._parameters[unit].astype(np.float32)
            np.multiply(self._recording.slow_rate, parameters[1], out=drive)
            drive += parameters[0]
            drive[self._unobserved] = _UNOBSERVED
            if unit not in self.hidden:
                add_responses(drive, self.trains[unit], _RECOVERY @ parameters[_OWN], latest_only=True)
        currents = self.currents[units]
        for start, size in zip(self.burst_starts.tolist(), self.burst_sizes.tolist(), strict=True):
            burst_effect(some, currents, (start, 0.0), (start, size), True)
