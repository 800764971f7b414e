"""Pictures of the plans in the README and the guides, mostly as a plan's own page draws them."""

import numpy as np
from matplotlib.figure import Figure

import burstkit as bk
from bench.figures import _demo
from bench.harness import data_dir
from burstkit._table import percent
from burstkit.planning._page import _fan, _trade
from burstkit.report._panels import REAL, color, frame, tick_time

_DAY = 86400


def plan(figure: Figure) -> None:
    made = bk.plan(_demo.capture(), 900, loss=0.001, buffer="50ms", backtest=False)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    _fan(made._futures, made._question, made._data, made._level, left)
    left.legend(loc="upper left", ncols=3, fontsize="small")
    left.set(title="The capture and its futures", ylim=(0, 1.2 * left.get_ylim()[1]))

    needs = made.needs / 1e6
    right.ecdf(needs, color=color(0))
    marks = {"Poisson": made.baselines["poisson"], "replay": made.baselines["replay"]}
    for label, rate in (marks | {"the plan": made.rate or 0}).items():
        point, shade = (
            (rate / 1e6, np.mean(made.needs <= rate)),
            REAL if label in marks else color(1),
        )
        right.plot(*point, "o", color=shade, clip_on=False, zorder=5)
        right.annotate(
            label,
            point,
            (8, -10) if point[1] else (-16, 16),
            textcoords="offset points",
            color=shade,
        )
    frame(right, y=percent, xlabel="link rate, Mbit/s", xlim=(0, 1.5 * made.interval[1] / 1e6))
    right.set(title="Futures in which a link is enough", ylim=(0, 1.05))


def rate_against_buffer(figure: Figure) -> None:
    made = bk.plan(_demo.capture(), 1800, loss=0.001, buffer="50ms", backtest=False)
    _trade(made._futures, made._question, made._data, made._answer, made._level, figure.subplots())


def _past_and_futures(figure: Figure, series: bk.Series, days: int, rate: float) -> None:
    made, ax = bk.plan(series, days * _DAY, rate=rate, backtest=False), figure.subplots()
    figure.set_figwidth(10.5)
    made._draw(ax)
    ax.set_title(made._timeline.subject)


def export_plan(figure: Figure) -> None:
    _past_and_futures(figure, _demo.read("demo-export.csv"), 42, 25e6)


def series_plan(figure: Figure) -> None:
    path = data_dir() / "series" / "isp-bits-per-5min.txt.gz"
    series = bk.read(path, unit="bit", interval=300)
    assert isinstance(series, bk.Series)
    _past_and_futures(figure, series, 30, 30e6)


def servers(figure: Figure) -> None:
    log = _demo.read("demo-requests.csv", size_column="input_tokens", columns=["output_tokens"])
    work = {"constant": 0.02, "size": 0.0001, "output_tokens": 0.025}
    ax, counts, model = figure.subplots(), np.arange(4, 36), bk.fit(log)

    def draw(run: bk.Trace, label: str, shade: str, width: float) -> None:
        result = bk.simulate(run, servers=counts, work=work, quantiles=[0.99])
        ax.plot(counts, result.wait_quantiles[:, 0], label=label, color=shade, linewidth=width)

    for seed in range(1, 6):
        draw(model.generate(3600, seed), "the model's hours" * (seed == 1), color(0), 0.8)
    draw(log, "the log", REAL, 1.8)
    draw(bk.fit(log, "poisson").generate(3600, 1), "Poisson", color(1), 1.4)
    ax.axhline(0.2, color=REAL, linestyle="--", linewidth=0.8, label="the target")
    frame(ax, y=tick_time, yscale="log", ylim=(0.05, None), xlim=(4, 35), xlabel="servers")
    ax.set_title("The wait that 99% of requests stay under")
    ax.legend()


FIGURES = {
    "plan": plan,
    "rate-against-buffer": rate_against_buffer,
    "export-plan": export_plan,
    "series-plan": series_plan,
    "servers": servers,
}
