"""Writes a small file of every model for the fuzzer to start from."""

import json
import sys
import warnings
from pathlib import Path

import burstkit as bk
from support.fitted import VARIANTS
from support.requests import requests
from support.traffic import bursty_trace


def small_model(name: str, options: dict[str, object]) -> bk.Model:
    """Some models grow with their trace, and others need a long one."""
    try:
        return bk.fit(bursty_trace(packets=300), name, **options)
    except bk.BurstkitError:
        return bk.fit(bursty_trace(), name, **options)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", bk.BurstkitWarning)
    recipes = {name: (name, {}) for name in bk.models.MODEL_NAMES} | VARIANTS
    models = {label: small_model(*recipe) for label, recipe in recipes.items()}
    models["superposition"] = models["poisson"] + models["onoff"]
    models["columns"] = bk.fit(requests(64), "poisson")
    for label, model in models.items():
        head = {"format": "burstkit-model", "version": 1, "model": model.name}
        text = json.dumps({**head, "parameters": model.parameters}, separators=(",", ":"))
        (folder / label).write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
