"""A second look at a recording with network bursts, spike by spike.

A correlogram mixes the spikes inside bursts with those outside, and cannot tell a synapse from an unrecorded unit that
reaches both cells. Here each burst, and each spike of a few hidden units, is inferred from all recorded units together
(chain.py), and a synapse must explain what those do not (evidence.py).
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from spikeback._util.progress import progress
from spikeback.analysis.connectivity.findings import Question
from spikeback.analysis.connectivity.network.bursts.chain import N_HIDDEN, N_SWEEPS, Chain, Tally
from spikeback.analysis.connectivity.network.bursts.evidence import Evidence, weigh
from spikeback.analysis.connectivity.network.bursts.recording import Recording
from spikeback.analysis.connectivity.network.bursts.synapses import Catalogue
from spikeback.analysis.connectivity.network.timeline import Timeline

_N_CHAINS = 2  # each finds other hidden units, and makes other mistakes
_LEAST_UNITS = 8
_MOST_UNITS, _MOST_UNITS_TIMES_SPIKES, _MOST_CELLS, _LONGEST_DELAY = 64, 2_000_000, 100_000_000, 20


def examine(question: Question, timeline: Timeline, is_clear: np.ndarray) -> Evidence | None:
    """None without bursts, or where the work would take more than a few minutes.

    `is_clear` marks the pairs whose correlograms show a synapse.
    """
    step, n_units = round(timeline.bins_per_step), timeline.n_units
    max_delay = -(-question.max_delay // step)
    is_affordable = (
        n_units <= _MOST_UNITS
        and n_units * len(timeline.rows) <= _MOST_UNITS_TIMES_SPIKES
        and (n_units + N_HIDDEN) * timeline.n_rows / step <= _MOST_CELLS
        and max_delay <= _LONGEST_DELAY
    )
    if not (is_affordable and question.raster.bin_size_ms <= 1 and np.count_nonzero(timeline.n_spikes) >= _LEAST_UNITS):
        return None
    if not (recording := Recording(timeline)).is_bursty():
        return None
    catalogue = Catalogue(max_delay)
    rngs = np.random.default_rng(question.seed).spawn(_N_CHAINS)
    with ThreadPoolExecutor(question.threads) as pool:
        chains = list(pool.map(partial(Chain, recording, catalogue), rngs))
        for sweep in progress(range(N_SWEEPS), "inferring bursts", N_SWEEPS):
            list(pool.map(partial(Chain.sweep, sweep=sweep), chains))
    tallies = [tally for chain in chains for tally in chain.tallies]
    by_pair = Tally(*(np.mean(each, axis=0, dtype=float)[question.pairs] for each in zip(*tallies, strict=True)))
    evidence = weigh(by_pair, catalogue, question.pairs[0], is_clear)
    return evidence._replace(delay=np.minimum(evidence.delay * step, question.max_delay))
