"""Draw the manual's pictures into docs/figures: python -m bench.figures [NAME ...]."""

import io
import pkgutil
import sys
import warnings
from collections.abc import Callable
from importlib import import_module

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

import burstkit as bk
from bench import figures
from bench.harness import ROOT
from burstkit.report._panels import house_style


def main() -> None:
    warnings.simplefilter("ignore", bk.BurstkitWarning)
    drawers: dict[str, Callable[[Figure], None]] = {}
    for found in pkgutil.iter_modules(figures.__path__):
        if not found.name.startswith("_"):
            drawers |= import_module(f"bench.figures.{found.name}").FIGURES
    names = sys.argv[1:] or list(drawers)
    if unknown := set(names) - set(drawers):
        raise SystemExit(f"no picture {', '.join(unknown)}; there are {', '.join(drawers)}")
    look = {"font.size": 9.5, "axes.titlesize": "medium", "axes.titlelocation": "left"}
    for name in names:
        with house_style(), style.context(look):
            figure = Figure((9, 3.4), layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.05))
            drawers[name](figure)
            figure.savefig(drawn := io.BytesIO(), dpi=130)
        path = ROOT / "docs/figures" / f"{name}.png"
        # A palette makes the file a third of the size.
        Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path)
        print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    main()
