"""Every registered model, fitted once to made-up traffic."""

import warnings
from functools import cache

import burstkit as bk
from support.traffic import bursty_trace

# Settings that take another path through the C++ than the model's defaults: label -> name, options.
VARIANTS = {
    "cascade-shallow": ("cascade", {"scales": 5, "roots": "lrd", "sizes": "empirical"}),
    "cascade-uneven": ("cascade", {"interval": 0.023}),
    "mwm-uneven": ("mwm", {"interval": 0.47, "roots": "lrd"}),
    "mwm-counts-empirical": ("mwm", {"on": "counts", "multipliers": "empirical"}),
    "mwm-gaps-shallow": ("mwm", {"scales": 8, "roots": "lrd", "sizes": "empirical"}),
    "lsystem-lrd-even": ("lsystem", {"roots": "lrd", "placement": "even", "sizes": "empirical"}),
    "lsystem-uneven": ("lsystem", {"interval": 0.023, "roots": "lrd"}),
    "mginf-deep": ("mginf", {"interval": 0.002, "levels": 13, "cascade_levels": 1}),
    "mmpp-four-scales": ("mmpp", {"interval": 0.25, "scales": 4, "tuning": "none"}),
    "onoff-single": ("onoff", {"levels": 1, "session_shape": 1.8, "sizes": "mean"}),
}
LABELS = [
    *bk.models.MODEL_NAMES,
    *VARIANTS,
    "cycle",
    "superposition",
    "shaped-joint",
    "shaped-lsystem",
]


@cache
def fitted(label):
    if label == "superposition":
        return bk.superpose([fitted("lsystem"), fitted("lsystem-lrd-even").with_roots("fixed")])
    if label.startswith("shaped-"):
        base = fitted(label.removeprefix("shaped-"))
        step = bursty_trace().duration / 12
        sizes = [round(load * base.bit_rate / 8 * step) for load in (1.5, 0.3, 0, 2.2)]
        return base.shaped(bk.Series(bytes=sizes, interval=step))
    name, options = VARIANTS.get(label, (label, {}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        return bk.fit(bursty_trace(), name, **options)
