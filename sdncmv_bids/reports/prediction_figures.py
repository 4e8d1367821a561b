"""How well the scans predict."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binomtest
from sklearn.metrics import roc_curve

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes import Outcome
from sdncmv_bids.evaluation.cross_validation import OURS
from sdncmv_bids.reports.drawing import DOWN, GREY, INK, UP, panel, shortened


def roc_figure(y: Floats, probability: Floats) -> Figure:
    figure, ax = panel(xlabel="1 - specificity", ylabel="Sensitivity")
    ax.plot([0, 1], [0, 1], ":", color=GREY)
    ax.plot(*roc_curve(y, probability)[:2], color=DOWN, linewidth=2)
    return figure


def calibration_figure(y: Floats, probability: Floats, balanced: bool) -> Figure:
    """Draw observed against predicted shares. With `balanced`, both are as if groups were equal."""
    figure, ax = panel(xlabel="Predicted probability", ylabel="Observed share of cases")
    ax.plot([0, 1], [0, 1], ":", color=GREY)
    odds = (1 - y.mean()) / y.mean() if balanced else 1.0
    for rows in np.array_split(np.argsort(probability), int(np.clip(len(y) // 12, 2, 8))):
        interval = binomtest(int(y[rows].sum()), len(rows)).proportion_ci(method="wilson")
        shares = np.array([interval.low, y[rows].mean(), interval.high])
        low, share, high = odds * shares / (odds * shares + 1 - shares)
        centre = np.average(probability[rows], weights=np.where(y[rows] == 1, odds, 1))
        ax.plot([centre, centre], [low, high], color=DOWN, linewidth=1)
        ax.plot(centre, share, "o", color=DOWN)
    return figure


def scores_figure(observed: Floats, predicted: Floats, name: str) -> Figure:
    figure, ax = panel(xlabel=f"Observed {name}", ylabel=f"Predicted {name}")
    ax.axline((observed.mean(), observed.mean()), slope=1, color=GREY, linestyle=":")
    ax.scatter(observed, predicted, 16, DOWN, alpha=0.7, linewidths=0)
    return figure


def confusion_figure(confusion: pd.DataFrame) -> Figure:
    counts = confusion.drop(columns="observed").to_numpy(int)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
    figure, ax = panel(xlabel="Predicted", ylabel="Observed")
    ax.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else INK
        ax.text(column + 0.5, row + 0.5, f"{count:,}", ha="center", va="center", color=colour)
    places, names = np.arange(len(counts)) + 0.5, [shortened(n, 18) for n in confusion["observed"]]
    ax.set_xticks(places, names, rotation=30 * (len(counts) > 3))
    ax.set_yticks(places, names)
    ax.invert_yaxis()
    return figure


def models_figure(performance: pd.DataFrame, outcome: Outcome) -> Figure:
    metric, label = outcome.metric, outcome.metric_name[0].upper() + outcome.metric_name[1:]
    figure, ax = panel(7, 0.9 + 0.32 * len(performance), xlabel=f"{label}, with its 95% interval")
    ax.axvline(outcome.chance, color=GREY, linestyle=":")
    for place, row in enumerate(performance.to_dict("records")):
        colour = UP if row["model"] == OURS else INK
        ax.plot([row[f"{metric}_low"], row[f"{metric}_high"]], [place, place], color=colour)
        ax.plot(row[metric], place, "o", color=colour)
    ax.set(
        yticks=range(len(performance)),
        yticklabels=performance["model"],
        ylim=(len(performance) - 0.4, -0.6),
    )
    return figure
