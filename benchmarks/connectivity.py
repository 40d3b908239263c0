"""How well `sb.connectivity` finds known wiring, and how well a fitted network forecasts silencing.

`python -m benchmarks.connectivity` prints the tables of docs/connectivity.md. The first run simulates the circuits,
which needs uv and a C++ compiler for Brian2; later runs find them in the user's cache folder.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

import spikeback as sb
from benchmarks import measure
from benchmarks.circuits import CIRCUITS, Circuit, Recording, record
from benchmarks.measure import Row, duration, recording, seconds
from benchmarks.session import HOUR, TWO_MINUTES, session
from spikeback.analysis.connectivity.truth import average_precision

SEEDS = (1000, 1001, 1002)  # none of these served to choose the defaults
HARDEST, MORE_SEEDS = "network bursts, brief", range(1000, 1020)
RETINA_PAIRS = (201, 203, 204, 208, 213, 215)

_NOISY = Circuit(minutes=5, n_units=20, density=0.2, rate_hz=10, strength=0.6)
SILENCED = {
    "20 units, all recorded": _NOISY,
    "20 units in Brian2, all recorded": _NOISY._replace(brian2=True),
    "20 units, half of them recorded": _NOISY._replace(n_recorded=10),
}


def run() -> Iterable[Row]:
    path = recording("ren_simulation*.npz")
    raster = sb.to_raster(sb.read(path, time_unit="s"))
    for method in ("network", "pairwise"):
        ours, peer = sb.connectivity(raster, method=method, truth=path).attrs.values()
        task = f"Connectivity by `{method}`, 20 simulated units for one hour"
        yield _beside(f"{task}: average precision", ours, "correlogram", peer)
        time = seconds(partial(sb.connectivity, raster, method=method))
        yield Row(f"{task}: time", duration(time), "the recording: 3,600 s", f"{3600 / time:,.0f}x")
    time = seconds(partial(sb.connectivity, record(CIRCUITS[HARDEST], SEEDS[0]).raster))
    task = "Connectivity with network bursts, 20 simulated units for 30 min: time"
    yield Row(task, duration(time), "the recording: 1,800 s", f"{1800 / time:,.0f}x")
    for length in (TWO_MINUTES, HOUR)[: 1 + measure.LONG]:
        time = seconds(partial(sb.connectivity, session(length).raster()))
        task = f"Connectivity, 400 units for {length:,} s: processor time"
        yield Row(task, duration(time), f"the recording: {length:,} s", f"{length / time:.1f}x")
    if measure.LONG:
        means = suite().loc["all"]
        task = f"Connectivity, {len(CIRCUITS)} simulated circuits: mean average precision"
        yield _beside(task, means["network"], "correlogram", means["correlogram"])


def _beside(task: str, ours: float, peer_name: str, peer: float) -> Row:
    return Row(task, f"{ours:.2f}", f"{peer_name}: {peer:.2f}", f"{ours / peer:.2f}x")


def suite() -> pd.DataFrame:
    """For each circuit, the mean average precision of the three methods, and counts summed over the seeds."""
    runs = pd.DataFrame(
        [{"circuit": name} | _score(record(CIRCUITS[name], seed)) for name in CIRCUITS for seed in SEEDS]
    )
    how = {column: "mean" if runs[column].dtype == float else "sum" for column in runs.columns[1:]}
    return pd.concat([runs, runs.assign(circuit="all")]).groupby("circuit", sort=False).agg(how)


def hardest() -> pd.DataFrame:
    """The circuit with the lowest average precision, on enough seeds for a mean with a small error."""
    runs = pd.DataFrame({seed: _score(record(CIRCUITS[HARDEST], seed)) for seed in MORE_SEEDS}).T
    runs = runs[["network", "pairwise", "correlogram", "connections", "found", "false"]]
    return pd.concat([runs, runs.agg(["mean", "sem"])])


def _score(simulated: Recording) -> dict:
    """A connection is strong if its weight is in the upper half of its circuit's."""
    raster, tables = simulated.raster, {}
    for method, n_surrogates in (("network", 99), ("pairwise", 19)):
        table = sb.connectivity(raster, method=method, n_surrogates=n_surrogates, threads=2)
        pairs = raster.positions(table.target), raster.positions(table.source)
        tables[method] = table.assign(weight=simulated.weights[pairs], true_delay=simulated.delays_ms[pairs])
    ours, baseline = tables.values()
    connected = ours.weight != 0
    strong, hits = ours.weight.abs() >= ours.weight[connected].abs().median(), ours.significant & connected
    return {
        **{name: average_precision(t.score.to_numpy(), t.weight.to_numpy() != 0) for name, t in tables.items()},
        "correlogram": average_precision(ours.correlogram_score.to_numpy(), connected.to_numpy()),
        "connections": connected.sum(),
        "found": hits.sum(),
        "false": (ours.significant & ~connected).sum(),
        "pairwise: found": (baseline.significant & (baseline.weight != 0)).sum(),
        "pairwise: false": (baseline.significant & (baseline.weight == 0)).sum(),
        "strong": strong.sum(),
        "strong found": (hits & strong).sum(),
        "right sign": (hits & (ours.sign == np.sign(ours.weight))).sum(),
        "delay within 1.5 ms": (hits & (abs(ours.delay - ours.true_delay) <= 1.5)).sum(),
        "found, with a caution": (hits & (ours.caution != "")).sum(),
    }


def retina(n_bins: int | None = None) -> pd.DataFrame:
    """The significant pairs among six separate recordings of a retinal and a thalamic cell, laid side by side."""
    trains = {}
    for pair in RETINA_PAIRS:
        raster = sb.to_raster(sb.read(recording(f"*_{pair}_msequence*"), variables=["retina", "lgn"], time_unit="s"))
        trains |= {f"{cell} {pair}": raster.train(0, position) for position, cell in enumerate(raster.units)}
    spikes = np.array([(0, unit, time) for unit, train in enumerate(trains.values()) for time in train])
    n_bins = n_bins or spikes[:, 2].max() + 1
    table = sb.connectivity(sb.Raster(spikes[spikes[:, 2] < n_bins], np.array([n_bins]), tuple(trains)))
    return table[table.significant].filter(["source", "target", "score", "delay", "efficacy", "caution"])


def forecasts(circuit: Circuit, seed: int) -> dict[str, float]:
    """How the forecast changes in rate compare with the true circuit's, without and with the units' true signs."""
    simulated, figures = record(circuit, seed, silencing=True), {}
    raster, signs = simulated.raster, np.where(simulated.weights.sum(axis=0) < 0, -1, 1)
    for label, known in (("", {}), (" with signs", {"signs": signs.tolist()})):
        table = sb.analysis.forecast_silencing(sb.fit(raster, model="stochastic", **known))
        true = simulated.silenced_hz[raster.positions(table.silenced), raster.positions(table.unit)]
        figures[f"r{label}"] = np.corrcoef(true, table.change_hz)[0, 1]
        figures[f"slope{label}"] = np.polyfit(true, table.change_hz, 1)[0]
    return figures


if __name__ == "__main__":
    print(suite().round(2).to_string(), flush=True)
    print(hardest().round(3).to_string(), flush=True)
    print(*(retina(n_bins).round(2).to_string() for n_bins in (None, 200_000)), sep="\n", flush=True)
    rows = {(name, seed): forecasts(circuit, seed) for name, circuit in SILENCED.items() for seed in SEEDS}
    print(pd.DataFrame(rows).T.round(2).to_string())
