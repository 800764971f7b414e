"""A model in words."""

from collections.abc import Mapping
from typing import Any

from burstkit._checks import NS_PER_SECOND
from burstkit._core.models import Engine
from burstkit._units import format_duration, format_rate


def summary_of(
    name: str, engine: Engine, details: Mapping[str, str], fit_info: Mapping[str, Any]
) -> dict[str, str]:
    """A model file's `fit_info` is not validated, so it may hold anything."""
    choice, unknown, limits = map(fit_info.get, ("auto", "undetermined", "limits"))
    lines = {"model": name}
    if isinstance(choice, dict) and isinstance(verdict := choice.get("summary"), str):
        lines["auto"] = verdict
    lines |= {
        "packet rate": f"{engine.packet_rate:,.5g} packets/s",
        "bit rate": format_rate(8 * engine.packet_rate * engine.mean_size),
        "mean size": f"{engine.mean_size:,.1f} B",
        "interval": format_duration(engine.interval_ns / NS_PER_SECOND),
        **details,
    }
    if isinstance(unknown, dict):
        lines["undetermined"] = ", ".join(map(str, unknown))
    if limits and isinstance(limits, list):
        lines["caution"] = ". Also, ".join(map(str, limits))
    return lines
