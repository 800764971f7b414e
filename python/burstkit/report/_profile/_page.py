"""The page of an analysis."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import numpy as np

from burstkit import analysis
from burstkit._checks import NS_PER_SECOND
from burstkit._table import Table
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate, format_size
from burstkit.analysis._axes import Axes
from burstkit.queue import buffer_table
from burstkit.report import _html
from burstkit.report._charts import Run, gaps_chart, shown_octaves
from burstkit.report._common import attempt, scale_name, scale_span
from burstkit.report._panels import REAL, Namer, frame, house_style, panel, tick_number
from burstkit.report._profile._cycles import cycles_section
from burstkit.report._profile._findings import Findings
from burstkit.report._zoom import trace_zooms, zoom_panels, zoom_steps, zooms


def profile_page(profile: Findings) -> str:
    findings = "".join(f"<dt>{k}</dt><dd>{escape(v)}</dd>" for k, v in profile.summary().items())
    parts = [_html.block("answer", [f"<dl>{findings}</dl>"])]
    if profile.caveats:
        cautions = (f"{c.message[0].upper()}{c.message[1:]}." for c in profile.caveats)
        parts.append(_html.caution("Caution", cautions))
    parts.append(_html.block("tables", (_html.block("", [one]) for one in _tables(profile))))
    with house_style():
        parts.append(cycles_section(profile._parts))
        parts += [draw(profile) for draw in (_traffic, _distributions, _memory, _multifractality)]
    method = f"the {profile.logscale.wavelet} wavelet. Bars and ranges are 95% intervals."
    subtitle = f"The values were analysed with {method}"
    if profile.interval:
        step = format_duration(profile.interval)
        subtitle = f"The {profile._samples.unit} in each {step} were analysed with {method}"
    return _html.page(f"Analysis of {profile.name}", subtitle, parts)


def _tables(profile: Findings) -> list[str]:
    lines = [profile.logscale.fit(*octaves) for octaves in profile.linear_ranges]
    columns = {
        "octaves": ["{} to {}".format(*line.octaves) for line in lines],
        "scales": [scale_span(line.octaves, profile.interval) for line in lines],
        "slope": [f"{line.slope:.2f}" for line in lines],
        "interval": ["{:.2f} to {:.2f}".format(*line.interval) for line in lines],
    }
    tables = [Table("Linear ranges of the logscale diagram", columns).html()]
    trace = profile._source
    if isinstance(trace, Trace) and trace.total_bytes:
        needs = buffer_table(trace, threads=None)._table().columns
        tables.append(Table("The buffer that holds packet loss to a target", needs).html())
    return tables


def _traffic(profile: Findings) -> str:
    source, samples = profile._source, profile._samples
    if isinstance(source, Trace) and source.total_bytes:
        steps = zoom_steps(source.duration, samples.interval or 1, source.resolution_ns)
        strips = zoom_panels(trace_zooms(source, steps), REAL, format_rate)
    else:
        step_ns = round((samples.interval or 1) * NS_PER_SECOND)
        steps = zoom_steps(len(samples) * step_ns / NS_PER_SECOND, step_ns / NS_PER_SECOND, step_ns)
        times_ns = np.arange(len(samples)) * step_ns
        windows = zooms(times_ns, samples.values, (0, len(samples) * step_ns), steps)
        names: dict[str | None, Namer] = {
            "bytes": lambda rate: format_rate(8 * rate),
            "packets": "{:,g}/s".format,
            None: "{:g}".format,
        }
        strips = zoom_panels(windows, REAL, names[samples.unit], timed=bool(samples.interval))
    note = "Each panel magnifies the yellow part of the one before."
    return _html.section("The traffic", note, _html.block("grid strips", strips))


def _spread(distribution: analysis.Distribution, kind: str, name: Namer, ax: Axes) -> None:
    if kind == "pmf":
        distribution.plot(ax, fill=True)
        if distribution.pmf.max() > 0.75:  # empty intervals would hide all the rest
            ax.set_yscale("log")
    else:
        distribution.plot(ax, kind=kind)
    frame(ax, x=name)


def _distributions(profile: Findings) -> str:
    samples, trace = profile._samples, profile._source
    spreads = [analysis.distribution(samples, octave=j) for j in sorted({*shown_octaves(samples)})]
    name = format_size if samples.unit == "bytes" else tick_number
    panels = [panel(one.label.capitalize(), partial(_spread, one, "pmf", name)) for one in spreads]
    panels += [
        panel(f"Tail of {one.label}", partial(_spread, one, "tail", name)) for one in spreads
    ]
    if isinstance(trace, Trace):

        def sizes(ax: Axes) -> None:
            analysis.distribution(trace.sizes).plot(ax, fill=True)
            frame(ax, x=format_size, xlabel="size")

        def gaps(ax: Axes) -> None:
            chart = gaps_chart(trace)
            ax.plot(chart.x, chart.curve(Run(trace, trace.duration)))
            frame(ax, **chart.look)

        panels += [panel("Packet sizes", sizes), panel("Gaps between packets", gaps)]
    return _html.section("Distributions", "", _html.block("grid", panels))


def _panels_of(results: dict[str, Callable[[], Any]]) -> list[str]:
    """A panel for each analysis that the data allows."""
    found = {title: attempt(analyse) for title, analyse in results.items()}
    return [panel(title, result.plot) for title, result in found.items() if result is not None]


def _memory(profile: Findings) -> str:
    samples, diagram = profile._remainder or profile._samples, profile.logscale

    def logscale(ax: Axes) -> None:
        diagram.plot(ax, fit=diagram.fit(*profile.hurst.octaves))
        for _, last in profile.linear_ranges[:-1]:
            ax.axvline(last + 0.5, color="#8a8f98", linestyle=":", linewidth=0.8)
        ax.legend(loc="upper left")

    def local_hurst(ax: Axes) -> None:
        for order, dashes in ((2, "-"), (3, ":"), (4, "--")):
            analysis.local_hurst(samples, order=order).plot(ax, ls=dashes, label=f"order {order}")
        ax.legend()

    panels = [
        panel("Logscale diagram", logscale),
        *_panels_of({"Variance-time": lambda: analysis.variance_time(samples)}),
        attempt(lambda: panel("Local H", local_hurst)) or "",
        *_panels_of(
            {
                "Autocovariance": lambda: analysis.autocovariance(samples),
                "Index of dispersion": lambda: analysis.index_of_dispersion(samples),
                "How unevenly busy and quiet blocks divide": lambda: profile.splits,
            }
        ),
    ]
    note = (
        "The slope of the logscale diagram is 2H - 1, and dotted lines divide its linear ranges. "
        f"Octave 1 is {scale_name(1, profile.interval)}. Poisson traffic has a level diagram, a "
        "local H of 0.5 and an index of dispersion of 1."
    )
    return _html.section("Memory and scaling", note, _html.block("grid", panels))


def _multifractality(profile: Findings) -> str:
    samples = profile._remainder or profile._samples
    panels = _panels_of(
        {
            "Linear multiscale diagram": lambda: profile.multiscale,
            "Partition function": lambda: analysis.partition_function(samples),
            "Legendre spectrum": lambda: analysis.legendre_spectrum(samples),
            "Structure function": lambda: analysis.structure_function(
                samples, orders=[-2, -1, 1, 2]
            ),
            "Second log-cumulant": lambda: analysis.log_cumulants(samples),
        }
    )
    note = (
        "A multifractal has a falling multiscale diagram, a bent partition function, a wide "
        "spectrum and a falling second cumulant. All but the first are from wavelet leaders, "
        f"fitted {profile._span(profile.multiscale.octaves)}."
    )
    return _html.section("Multifractality", note, _html.block("grid", panels))
