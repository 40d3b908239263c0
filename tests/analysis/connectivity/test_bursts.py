import numpy as np
import pandas as pd
import pytest
from scipy.special import log_ndtr
from scipy.stats import norm

import spikeback as sb
from spikeback.analysis.connectivity.network import bursts
from spikeback.analysis.connectivity.network.bursts.chain import N_SWEEPS, Chain
from spikeback.analysis.connectivity.network.bursts.drive import MARGIN, Activity, add_train, burst_effect
from spikeback.analysis.connectivity.network.bursts.moves import move_spikes
from spikeback.analysis.connectivity.network.bursts.recording import Recording
from spikeback.analysis.connectivity.network.bursts.synapses import Catalogue
from spikeback.analysis.connectivity.network.timeline import Timeline
from spikeback.analysis.connectivity.section import section


def bursting(n_bins, synapses=(), n_units=10, burst_rate=0.001, seed=0):
    """Each synapse (source, target, efficacy, delay) adds spikes over three bins; sources come first."""
    rng = np.random.default_rng(seed)
    sizes = (rng.random(n_bins) < burst_rate) * rng.uniform(0.5, 1.5, n_bins)
    spikes = rng.random((n_units, n_bins)) < 0.001 + 0.15 * np.convolve(sizes, np.exp(-np.arange(40) / 6))[:n_bins]
    for source, target, efficacy, delay in synapses:
        times = np.flatnonzero(spikes[source] & (rng.random(n_bins) < efficacy))
        spikes[target, (times + delay + rng.choice(3, len(times), p=[0.5, 0.3, 0.2])) % n_bins] = True
    return spikes


def recording_of(spikes):
    return Recording(Timeline(sb.Raster.from_array(spikes), 35, 1.0))


def random_activity(rng):
    drive, fired = rng.normal(-2, 0.7, (3, 3000)).astype(np.float32), (rng.random((3, 3000)) < 0.08).astype(np.uint8)
    return Activity(drive, fired, 3)


def log_likelihoods(activity):
    return log_ndtr(np.where(activity.fired, 1, -1) * activity.drive.astype(float)).sum(axis=1)


@pytest.mark.parametrize("synapse", [(0, 0, 15), (4, 1, 2), (9, 0, 19)])
def test_histograms_give_the_likelihood_of_a_synapse(synapse):
    rng, catalogue = np.random.default_rng(0), Catalogue(10)
    activity, train = random_activity(rng), np.unique(rng.integers(MARGIN, 2800, 150))
    gains, before = catalogue.log_likelihoods(catalogue.histograms(activity, train)), log_likelihoods(activity)
    add_train(activity, train, np.arange(3), np.tile(catalogue.courses[synapse], (3, 1)), 1)
    np.testing.assert_allclose(gains[:, *synapse], log_likelihoods(activity) - before, atol=1)
    assert abs(gains[:, *synapse]).max() > 10


def test_a_burst_is_a_current_into_a_membrane_that_spikes_reset():
    rng = np.random.default_rng(1)
    activity, currents = random_activity(rng), rng.normal(0.02, 0.03, (3, 2, 64))
    before, likelihood, expected = activity.drive.copy(), log_likelihoods(activity).sum(), np.zeros((3, 3000))
    gain = burst_effect(activity, currents, (500, 0.0), (500, 1.5), False)
    burst_effect(activity, currents, (500, 0.0), (500, 1.5), True)
    potential = np.zeros(3)
    for now, current in enumerate((1.5 * currents[:, 0] + 0.75 * currents[:, 1]).T, 500):
        potential = potential * np.exp(-1 / 11) + current
        expected[:, now] = potential + 1.5 * current
        potential[activity.fired[:, now] == 1] = 0
    np.testing.assert_allclose(activity.drive - before, expected, atol=1e-5)
    assert gain == pytest.approx(log_likelihoods(activity).sum() - likelihood, abs=0.1)


def test_a_hidden_unit_without_effect_fires_as_its_own_drive_says():
    """The moves propose most spikes near those of the target, and must correct for that."""
    rng, n_bins = np.random.default_rng(2), 20_000 + 2 * MARGIN
    activity = Activity(np.full((2, n_bins), norm.ppf(0.005), np.float32), np.zeros((2, n_bins), np.uint8), 1)
    places, train, counts = np.arange(MARGIN + 50, 10_000, 50), np.zeros(0, int), []
    activity.fired[0, places + 1] = 1
    synapse = np.array([0]), np.full((1, 20), 1e-6, np.float32), np.array([1])
    for _ in range(200):
        train = move_spikes(activity, 1, train, *synapse, places, 3000, rng)
        counts.append([(train < n_bins // 2).sum(), (train >= n_bins // 2).sum()])
    assert np.mean(counts[20:], axis=0) == pytest.approx([50 / (1 + 8 * 0.005)] * 2, rel=0.07)


def test_the_drives_stay_in_step_with_the_moves():
    spikes = bursting(20_000, [(0, 1, 0.5, 2), (0, 2, 0.5, 3), (0, 3, 0.5, 3)], burst_rate=0.003)[1:]
    chain = Chain(recording_of(spikes), Catalogue(5), np.random.default_rng(0))
    for sweep in range(10):
        chain.sweep(sweep)
    network, moved = chain.network, chain.network.activity.drive.copy()
    network.fit(n_steps=0)  # computes them afresh
    np.testing.assert_allclose(moved, network.activity.drive, atol=1e-3)
    assert all(len(network.trains[unit]) for unit in network.hidden)
    assert [np.flatnonzero(row).tolist() for row in network.activity.fired] == [t.tolist() for t in network.trains]


def test_only_many_bursts_of_many_units_count():
    assert recording_of(bursting(100_000)).is_bursty()
    assert not recording_of(bursting(20_000)).is_bursty()
    assert not recording_of(np.random.default_rng(0).random((20, 100_000)) < 0.02).is_bursty()
    one_at_a_time = [bursting(100_000, n_units=1, seed=seed)[0] for seed in range(10)]
    assert not recording_of(np.array(one_at_a_time)).is_bursty()


def test_a_hidden_unit_is_told_from_a_synapse(monkeypatch):
    hub = [(0, target, 0.5, delay) for target, delay in zip(range(1, 6), (1, 1, 3, 3, 4), strict=True)]
    raster = sb.Raster.from_array(bursting(250_000, [*hub, (6, 7, 0.3, 3)], 11, burst_rate=0.0005)[1:])
    table = sb.connectivity(raster, 6, n_surrogates=19)
    assert table.loc[0, ["source", "target", "sign", "delay", "verdict"]].tolist() == ["5", "6", 1, 3, "connected"]
    assert table.efficacy[0] == pytest.approx(0.3, abs=0.08)
    assert table.significant[1:].sum() <= 2
    monkeypatch.setattr(bursts, "examine", lambda *_: None)
    assert sb.connectivity(raster, 6, n_surrogates=19).significant[1:].sum() > 4


def test_a_hidden_unit_that_copies_a_recorded_one_starts_afresh():
    chain = Chain(recording_of(bursting(20_000, burst_rate=0.003)), Catalogue(5), np.random.default_rng(0))
    network, (copy, other) = chain.network, chain.network.hidden[:2]
    network.trains[copy], network.trains[other] = network.trains[0] - 2, network.trains[0] - 50
    for unit in (copy, other):
        network.activity.fired[unit, network.trains[unit]] = 1
        network.connect(unit, np.arange(3), Catalogue(5).courses[1, 0, 15])
    chain.sweep(N_SWEEPS - 2)
    assert len(network.trains[copy]) == 0 < len(network.trains[other])


def test_trials_fine_bins_silent_units_and_threads(stored):
    spikes = bursting(60_000, [(0, 1, 0.5, 2)], burst_rate=0.0015)
    spikes[8], spikes[9] = False, np.arange(60_000) == 700
    fine = np.stack([spikes, np.zeros_like(spikes)], axis=2).reshape(10, 4, -1).swapaxes(0, 1)
    raster, analysis = sb.Raster.from_array(fine, bin_size="0.5 ms"), sb.analysis.connectivity
    settings = analysis.Connectivity.parse({"max_delay": "4 ms", "n_surrogates": 19})
    record, other = (stored(analysis.pairs.run(raster, {}, settings, threads)) for threads in (1, 2))
    pd.testing.assert_frame_equal(record["pairs"], other["pairs"], check_exact=True)
    found = record["pairs"].query("significant")
    assert found[["source", "target", "delay"]].values.tolist() == [["0", "1", 4]]
    assert np.isfinite(record["pairs"].score).all()
    assert any("network bursts" in note for note in section(record, raster).notes)
