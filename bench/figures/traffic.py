"""Pictures of measured traffic beside that of models."""

import numpy as np
from matplotlib.figure import Figure, FigureBase

import burstkit as bk
from bench.figures import _demo
from bench.harness import data_dir
from burstkit.report._panels import REAL, color, frame


def _strips(
    figure: FigureBase, runs: dict[str, bk.Trace], interval: float, rows: str | None = None
) -> None:
    """Each run's bit rate, or its rate of `rows`, on one scale. The first run is the real one."""
    axes = figure.subplots(len(runs), sharex=True, sharey=True)
    for rank, (ax, (label, run)) in enumerate(zip(axes, runs.items(), strict=True)):
        series, shade = run.bin(interval), color(rank - 1) if rank else REAL
        rates = (series.counts if rows else series.bytes * 8e-6)[:-1] / interval
        ax.stairs(rates, np.arange(len(rates) + 1) * interval, fill=True, color=shade)
        ax.set_title(label, color=shade, pad=2)
        ax.set(xlim=(0, run.duration), ylabel=f"{rows or 'Mbit'}/s")
        ax.grid(visible=False)
    axes[-1].set_xlabel("seconds")


def _beside_poisson(figure: Figure, name: str, trace: bk.Trace, model: bk.Model) -> None:
    report = bk.compare(trace, {"burstkit": model, "Poisson": "poisson"})
    runs = {name: trace}
    for index in report.ranking:
        label = f"{report.names[index]}: buffer error {report.buffer_error[index]:.3g}"
        runs[label] = report.models[index].generate(trace.duration, report.seeds[0])
    columns = figure.add_gridspec(1, 2, width_ratios=[3, 2])
    left, right = (figure.add_subfigure(columns[index]) for index in range(2))
    _strips(left, runs, 0.5)
    report.plot(right.subplots(), utilization=0.7).set_title("In a queue at 70% load", pad=2)


def comparison(figure: Figure) -> None:
    trace = bk.read(data_dir() / "traces" / "bellcore-paug89-100k.tl")
    _beside_poisson(figure, "real: Bellcore pAug89", trace, bk.fit(trace))


def tutorial(figure: Figure) -> None:
    _beside_poisson(figure, "real: the demo's capture", _demo.capture(), _demo.model())


def five_papers(figure: Figure) -> None:
    trace, names = _demo.capture(), ("lsystem", "mwm", "mginf", "mmpp", "onoff")
    runs = {name: bk.fit(trace, name).generate(trace.duration, seed=1) for name in names}
    figure.set_figheight(6)
    _strips(figure, {"the capture": trace, **runs}, 0.5)


def flows(figure: Figure) -> None:
    path = data_dir() / "traces" / "datacentre.pcap.xz"
    real = bk.read(path, kind="flows", protocol="tcp").between(10, 130)
    models = {"burstkit": bk.fit(real), "Poisson": bk.fit(real, "poisson")}
    runs = {name: model.generate(real.duration, seed=1) for name, model in models.items()}
    _strips(figure, {"real": real, **runs}, 0.25, "flows")


def waits(figure: Figure) -> None:
    ax, shares = figure.subplots(), np.linspace(0.5, 0.999, 200)
    models = {"the fitted model": _demo.model(), "Poisson": bk.fit(_demo.capture(), "poisson")}
    for label, model in models.items():
        result = bk.simulate(model.generate(60, seed=1), 10e6, quantiles=shares)
        ax.plot(100 * shares, 1000 * result.wait_quantiles, label=label)
    frame(ax, "{:g}%".format, "{:g} ms".format, xlabel="share of the packets", xlim=(50, 100))
    ax.set_title("The wait that a share of the packets stays under, on a link of 10 Mbit/s")
    ax.legend()


def logscale(figure: Figure) -> None:
    diagram = bk.analysis.logscale_diagram(_demo.capture().bin(0.01))
    figure.set_figwidth(6.5)
    diagram.plot(figure.subplots(), fit=diagram.fit(*diagram.linear_ranges()[-1]))


FIGURES = {
    "comparison": comparison,
    "tutorial": tutorial,
    "five-papers": five_papers,
    "flows": flows,
    "waits": waits,
    "logscale": logscale,
}
