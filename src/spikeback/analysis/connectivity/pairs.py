"""The table of all ordered pairs of units."""

import os
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spikeback.analysis._record import Fits, Unsuitable
from spikeback.analysis.connectivity import Connectivity, classic, network, pairwise
from spikeback.analysis.connectivity.cautions import cautions
from spikeback.analysis.connectivity.correlograms import bins_per_step, correlograms
from spikeback.analysis.connectivity.findings import Findings, Question
from spikeback.analysis.connectivity.table import Connections
from spikeback.analysis.connectivity.truth import average_precision, read_truth
from spikeback.core.raster import MAX_DENSE_BYTES, Raster, require_raster
from spikeback.errors import SpikebackError
from spikeback.settings.docstrings import describes
from spikeback.store.records import Record

_METHODS = {"network": network.find, "pairwise": pairwise.find, "correlogram": classic.find}
_FLANK_STEPS = 25
_LONGEST_DELAY = 1000
_LEAST_SPIKES, _LEAST_COINCIDENCES = 20, 5
_MOST_SHOWN = 400


@describes(Connectivity, without=["datasets"])
def connectivity(raster: Raster, max_delay: Any = 10, *, threads: int = 1, **settings: Any) -> Connections:
    """Find which units drive which, with what sign, delay and strength.

    Time grows with the number of spikes times the number of units. A recording of up to 64 units with network bursts
    gets a second look, which can take a few minutes. docs/connectivity.md has the method and its limits.

    Parameters
    ----------
    raster : Raster
        Two units or more, in one continuous recording or in trials.
    {settings}
    threads : int, default 1
        The number of threads. It does not change the result.

    Returns
    -------
    Connections
        A pandas DataFrame with a row for each ordered pair, the highest score first. It also has `plot()`,
        `plot.graph()`, `plot.correlogram(source, target)`, `to_networkx()` and `to_graphml(path)`. Its columns:

        - `source`, `target`: the ids of the two units.
        - `score`: the evidence for a connection, in standard deviations.
        - `sign`: +1 for excitation and -1 for inhibition.
        - `delay`: the bins until the effect starts.
        - `efficacy`, `efficacy_low`, `efficacy_high`: the extra spikes of the target for each spike of the source,
          with a 95% interval.
        - `p_value`: corrected for the number of pairs. `significant`: whether it is at most `level`.
        - `verdict`: "connected", "no evidence" or "not enough data".
        - `caution`: "zero lag", "symmetric" or "too broad" if the pair's clearest peak looks like common input or a
          sorting artefact, and else empty.
        - `correlogram_score`: the score of the classic test, for comparison.
        - `true_weight`, `true_delay`: only with `truth`, which also gives `table.attrs["average_precision"]`.

    Raises
    ------
    SpikebackError
        If a setting is wrong, there is only one unit, or no trial is longer than `max_delay`.

    Examples
    --------
    >>> spikes = np.random.default_rng(0).random((3, 20_000)) < 0.02
    >>> spikes[2, 4:] |= spikes[0, :-4]
    >>> sb.connectivity(sb.Raster.from_array(spikes)).loc[0, ["source", "target", "delay", "verdict"]].tolist()
    ['0', '2', np.int64(4), 'connected']
    """
    if not isinstance(threads, Integral) or threads < 1:
        raise SpikebackError(f"threads must be a whole number, 1 or more; got {threads!r}")
    if isinstance(settings.get("truth"), os.PathLike):
        settings["truth"] = os.fspath(settings["truth"])
    record = run(require_raster(raster), {}, Connectivity.parse({"max_delay": max_delay, **settings}), threads)
    table, predicted = Connections(record["pairs"]), record["predicted"]
    table.attrs = {name: value for name, value in record.items() if name.endswith("average_precision")}
    shown = {
        (table["source"][row], table["target"][row]): (counts, None if predicted is None else predicted[row])
        for row, counts in enumerate(record["correlograms"])
    }
    table._context = {"units": raster.units, "bin_size_ms": raster.bin_size_ms, "shown": shown}
    return table


def run(raster: Raster, fits: Fits, settings: Connectivity, threads: int = 1) -> Record:
    max_delay, step = settings.delay_bins(raster.bin_size_ms), bins_per_step(raster.bin_size_ms)
    reach = min(max_delay + round(_FLANK_STEPS * step), max(int(raster.n_bins.max()) // 2, max_delay))
    _refuse_unsuitable(raster, max_delay, reach)
    truth = None if settings.truth is None else read_truth(Path(settings.truth), raster.units)

    question = Question(raster, correlograms(raster, reach), max_delay, settings.n_surrogates, settings.seed, threads)
    findings = _METHODS[settings.method](question)
    pairs, (source, target) = _table(question, findings, settings.level), question.pairs
    order = np.argsort(-findings.score, kind="stable")
    shown = order[:_MOST_SHOWN]
    record = findings.details | {
        "method": settings.method,
        "max_delay": max_delay,
        "level": settings.level,
        "correlograms": question.counts[source[shown], target[shown]],
        "predicted": None if findings.predicted is None else findings.predicted[shown],
    }
    if truth is not None:
        weights, delays, record["n_true_elsewhere"] = truth
        pairs = pairs.assign(true_weight=weights[source, target], true_delay=delays[source, target])
        record |= _precisions(pairs.dropna(subset="true_weight"))
    return record | {"pairs": pairs.iloc[order].reset_index(drop=True)}


def _table(question: Question, findings: Findings, level: float) -> pd.DataFrame:
    (source, target), ids = question.pairs, np.array(question.raster.units, object)
    n_spikes = question.raster.counts().sum(axis=0)
    efficacy, error = (each / np.maximum(n_spikes[source], 1) for each in (findings.extra_spikes, findings.error))
    can_judge = _has_enough_data(question, n_spikes)
    p_value = np.where(can_judge, findings.p_value, 1.0)
    significant = p_value <= level
    return pd.DataFrame(
        {
            "source": ids[source],
            "target": ids[target],
            "score": findings.score,
            "sign": np.where(efficacy < 0, -1, 1),
            "delay": findings.delay,
            "efficacy": efficacy,
            "p_value": p_value,
            "significant": significant,
            "correlogram_score": classic.scores(question, question.counts),
            "efficacy_low": efficacy - 1.96 * error,
            "efficacy_high": efficacy + 1.96 * error,
            "verdict": np.select([significant, can_judge], ["connected", "no evidence"], "not enough data"),
            "caution": cautions(question, significant),
        }
    )


def _has_enough_data(question: Question, n_spikes: np.ndarray) -> np.ndarray:
    """Both units fire, and within the synaptic delays the target fires a few times, or is expected to."""
    (source, target), first = question.pairs, question.reach + 1
    observed = question.counts[:, :, first : first + question.max_delay].sum(axis=2)
    expected = question.counts.mean(axis=2) * question.max_delay
    coincide = np.maximum(observed, expected)[source, target] >= _LEAST_COINCIDENCES
    return coincide & (np.minimum(n_spikes[source], n_spikes[target]) >= _LEAST_SPIKES)


def _precisions(known: pd.DataFrame) -> dict[str, float]:
    connected = known["true_weight"].to_numpy() != 0
    if not connected.any():
        return {}
    return {
        f"{prefix}average_precision": average_precision(known[f"{prefix}score"].to_numpy(), connected)
        for prefix in ("", "correlogram_")
    }


def _refuse_unsuitable(raster: Raster, max_delay: int, reach: int) -> None:
    if raster.n_units < 2:
        raise Unsuitable("connectivity needs 2 units or more; the raster has 1")
    if (longest := raster.n_bins.max()) <= max_delay:
        raise Unsuitable(f"no trial is longer than max_delay ({max_delay} bins; the longest has {longest}); lower it")
    if max_delay > _LONGEST_DELAY:
        raise Unsuitable(f"max_delay must be at most {_LONGEST_DELAY:,} bins; got {max_delay:,}. Use larger bins")
    if (size := 40 * raster.n_units**2 * reach) > MAX_DENSE_BYTES:
        raise Unsuitable(
            f"the correlograms of {raster.n_units:,} units would take {size / 1e9:.0f} GB; "
            "choose fewer units, larger bins or a smaller max_delay"
        )
