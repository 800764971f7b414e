"""Measure every hot path beside its peer, and print the ratios."""

import argparse
import pkgutil
from importlib import import_module

from bench import speed


def main() -> None:
    topics = [module.name for module in pkgutil.iter_modules(speed.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of: {', '.join(topics)}")
    for topic in parser.parse_args().topics or topics:
        for row in import_module(f"bench.speed.{topic}").rows():
            print(row, f"figure {row.figure:.3g}", f"met {row.met}", flush=True)


if __name__ == "__main__":
    main()
