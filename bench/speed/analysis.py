"""Scaling analysis beside pymultifracs, on the same series, orders and octaves."""

from collections.abc import Iterator

import numpy as np
import pymultifracs

from bench.harness import Row, best_seconds
from burstkit import analysis

SIZE = 2**20
OCTAVES = (3, 15)
ORDERS = np.array([-4.0, -3, -2, -1, 1, 2, 3, 4])


def rows() -> Iterator[Row]:
    series = np.random.default_rng(1).gamma(2, size=SIZE)
    options = {"weighted": "Nj", "check_regularity": False, "min_j": OCTAVES[0]}

    def our_multifractal() -> object:
        return (
            analysis.partition_function(series, OCTAVES, orders=ORDERS),
            analysis.legendre_spectrum(series, OCTAVES, orders=ORDERS),
            analysis.log_cumulants(series, OCTAVES),
        )

    def their_multifractal() -> object:
        leaders = pymultifracs.wavelet_analysis(series).integrate(1).get_leaders(np.inf)
        return pymultifracs.mfa(leaders, [OCTAVES], q=ORDERS, n_cumul=3, **options)

    def their_slope() -> object:
        transform = pymultifracs.wavelet_analysis(series)
        return pymultifracs.mfa(transform, [OCTAVES], q=[2], estimates="s", **options)

    pairs = {
        "Partition function, spectrum and log-cumulants": (our_multifractal, their_multifractal),
        "Logscale diagram and its slope": (
            lambda: analysis.logscale_diagram(series).fit(*OCTAVES),
            their_slope,
        ),
    }
    for path, calls in pairs.items():
        ours, theirs = (seconds / SIZE * 1e9 for seconds in best_seconds(*calls, repeats=5))
        yield Row(f"{path}, 2^20 values", "pymultifracs", ours, theirs, "ns/value", "speed", 1)
