"""Draw the README's figure from Bellcore's pAug89: python -m bench.figure."""

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

import burstkit as bk
from bench.harness import ROOT, data_dir
from burstkit.report._panels import REAL, color, house_style

MODELS = {"burstkit": "auto", "Poisson": "poisson"}
INTERVAL = 0.5


def main() -> None:
    trace = bk.read(data_dir() / "traces" / "bellcore-paug89-100k.tl")
    report = bk.compare(trace, MODELS)
    rows = [("real: Bellcore pAug89", trace, REAL)]
    for rank, index in enumerate(report.ranking):
        label = f"{report.names[index]}: buffer error {report.buffer_error[index]:.2f}"
        run = report.models[index].generate(trace.duration, report.seeds[0])
        rows.append((label, run, color(rank)))

    with house_style(), style.context({"font.size": 9.5}):
        figure = Figure((9, 3.4), layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.05))
        columns = figure.add_gridspec(1, 2, width_ratios=[3, 2])
        left, right = (figure.add_subfigure(columns[index]) for index in range(2))
        strips = left.subplots(len(rows), sharex=True, sharey=True)
        for ax, (label, traffic, shade) in zip(strips, rows, strict=True):
            megabits = traffic.bin(INTERVAL).bytes[:-1] * 8e-6 / INTERVAL
            ax.stairs(megabits, np.arange(len(megabits) + 1) * INTERVAL, fill=True, color=shade)
            ax.set_title(label, loc="left", color=shade, fontsize="medium", pad=2)
            ax.set(xlim=(0, trace.duration), ylabel="Mbit/s")
            ax.grid(visible=False)
        strips[-1].set_xlabel("seconds")
        ax = report.plot(right.subplots(), utilization=0.7)
        ax.set_title("In a queue at 70% load", loc="left", fontsize="medium", pad=2)
        figure.savefig(ROOT / "docs" / "figures" / "comparison.png", dpi=130)


if __name__ == "__main__":
    main()
