"""The connections that were found, and their score against the truth where it is known."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spikeback._util.words import plural
from spikeback.analysis.connectivity.table import in_words
from spikeback.analysis.connectivity.truth import precision_and_recall
from spikeback.core.raster import Raster
from spikeback.plots.connections import MOST_ARROWS, plot_correlogram, plot_graph, plot_matrix
from spikeback.plots.section import Section
from spikeback.plots.style import BLUE, ORANGE, legend_above, new_figure
from spikeback.store.records import Record

_LEAST_ROWS, _MOST_ROWS, _MOST_CORRELOGRAMS, _IN_A_ROW = 5, 200, 24, 4
_CROWDED = 0.5
_HEADINGS = {
    "source": "source",
    "target": "target",
    "verdict": "verdict",
    "score": "score",
    "delay": "delay (bins)",
    "efficacy": "extra spikes a spike",
    "efficacy_low": "from",
    "efficacy_high": "to",
    "p_value": "p",
    "caution": "caution",
    "true_weight": "true weight",
    "true_delay": "true delay",
}
_METHODS = {
    "network": "Each unit is fitted as a noisy neuron that responds to its own past spikes, to the other units' "
    "spikes, to the population's recent rate and to the time in the trial. The score says how far a pair's correlogram "
    "departs from what that network predicts without the pair's own synapse, in standard deviations.",
    "pairwise": "The score says how far a pair's correlogram leaves its smooth background, in standard deviations, "
    "after subtracting stronger connections.",
    "correlogram": "The score says how far one lag of a pair's correlogram departs from the smoothed correlogram, in "
    "standard deviations. This test takes network bursts and chains of connections for synapses.",
}
_BURSTS = (
    "This recording has network bursts, so it got a second look, spike by spike. Each burst, and the spikes of a few "
    "unrecorded neurons, were inferred from all units together. The score rests mostly on what these do not explain, "
    "so a connection may be significant although its correlogram shows little, and a clear peak may not be."
)


def section(record: Record, raster: Raster) -> Section:
    pairs, reading, cautions = record["pairs"], in_words(record["pairs"]), []
    found, method = pairs[pairs["significant"]], _METHODS[record.get("method", "pairwise")]
    notes = [
        "A correlogram counts the target's spikes at each lag after the source's. A synapse leaves a peak or a trough "
        f"in it, which is sought within {plural(record['max_delay'], 'bin')}. {method}",
        f"A pair is significant if its p-value, corrected for the number of pairs, is at most {record['level']:g}. It "
        "then has fine timing that the other units do not explain. A synapse can give that, and so can a neuron that "
        "was not recorded. A pair that is not significant may still have a weak synapse.",
    ]
    if record.get("bursts_inferred"):
        notes.insert(1, _BURSTS)
    if len(pairs) > 12 and len(found) > _CROWDED * len(pairs):
        cautions.append("Most pairs are significant, which is too many for their signs and delays to be trusted.")
    if "caution" in found and (n_doubtful := int((found["caution"] != "").sum())):
        cautions.append(
            f"In {plural(n_doubtful, 'significant connection')}, the clearest peak looks like common input or a "
            "sorting artefact."
        )
    listed = pairs["significant"] | (pairs.index < _LEAST_ROWS)
    caption = "The significant pairs and the highest scores"
    overview = (
        "Left: the score of each pair. Red excites, blue inhibits, a dot is significant, and grey has not enough data. "
        f"Right: the significant connections (at most {MOST_ARROWS}); a pale one has a caution."
    )
    figures = {
        overview: _overview(pairs, raster),
        "The correlograms of the highest scores.": _correlograms(record, raster),
    }
    if "true_weight" in pairs:
        is_true = pairs["true_weight"].abs() > 0
        listed, caption = listed | is_true, f"{caption}, with the true connections"
        reading += _against_truth(record, is_true)
        if is_true.any():
            figures["How well the scores rank the true connections."] = _precision(pairs)
        if record["n_true_elsewhere"]:
            notes.append(f"Not scored: {plural(record['n_true_elsewhere'], 'true connection')} of other units.")
    if listed.sum() > _MOST_ROWS:
        caption += f": the first {_MOST_ROWS} of {listed.sum():,}. The results file has all pairs"
    table = pairs[listed].head(_MOST_ROWS).filter(list(_HEADINGS)).dropna(axis=1, how="all").rename(columns=_HEADINGS)
    return Section("Connectivity", f"{reading}.", figures, {f"{caption}.": table}, notes, cautions)


def _against_truth(record: Record, is_true: pd.Series) -> str:
    pairs = record["pairs"]
    n_false = int((pairs["significant"] & (pairs["true_weight"] == 0)).sum())
    if not is_true.any():
        return ". The truth has no connection among these units"
    return (
        f". That finds {(pairs['significant'] & is_true).sum():,} of {plural(int(is_true.sum()), 'true connection')} "
        f"with {plural(n_false, 'false one')}, and the average precision is {record['average_precision']:.2f} against "
        f"{record['correlogram_average_precision']:.2f} for the plain cross-correlogram"
    )


def _overview(pairs: pd.DataFrame, raster: Raster) -> Figure:
    figure = new_figure(4.2)
    left, right = figure.subplots(1, 2)
    plot_matrix(pairs, raster.units, left)
    plot_graph(pairs, raster.units, right)
    return figure


def _precision(pairs: pd.DataFrame) -> Figure:
    figure, known = new_figure(2.6), pairs.dropna(subset="true_weight")
    ax = figure.subplots()
    for column, colour, width in (("score", BLUE, 3), ("correlogram_score", ORANGE, 1.5)):
        precision, recall = precision_and_recall(known[column].to_numpy(), known["true_weight"].to_numpy() != 0)
        ax.step([0, *recall], [precision[0], *precision], color=colour, label=column.replace("_", " "), linewidth=width)
    ax.set(xlabel="share of the true connections found", ylabel="share of those found\nthat are true", ylim=(0, 1.05))
    legend_above(ax)
    return figure


def _correlograms(record: Record, raster: Raster) -> Figure:
    pairs, predicted = record["pairs"].head(len(record["correlograms"])), record.get("predicted")
    pairs = pairs[pairs["significant"] | (pairs.index < _IN_A_ROW)].head(_MOST_CORRELOGRAMS)
    n_rows = -(-len(pairs) // _IN_A_ROW)
    figure = new_figure(0.7 + 1.6 * n_rows)
    axes = np.ravel(figure.subplots(n_rows, min(len(pairs), _IN_A_ROW)))
    for ax, pair in zip(axes, pairs.itertuples(), strict=False):
        counts, model = record["correlograms"][pair.Index], None if predicted is None else predicted[pair.Index]
        plot_correlogram(counts, model, (pair.source, pair.target), raster.bin_size_ms, ax)
        ax.set(xlabel="", ylabel="")
        ax.set_title("" if pair.significant else "not significant", loc="right", fontsize="small")
    for ax in axes[len(pairs) :]:
        ax.set_axis_off()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    figure.supxlabel("lag after the source's spike (ms)", fontsize="medium")
    figure.supylabel("target's spikes", fontsize="medium")
    return figure
