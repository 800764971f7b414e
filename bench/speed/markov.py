"""The Poisson model and the MMPP beside NumPy and hmmlearn."""

from collections.abc import Iterator

import numpy as np
from hmmlearn.hmm import PoissonHMM

import burstkit as bk
from bench.harness import Row, best_seconds, data_dir
from bench.workloads import packet_row
from burstkit.models import MMPP

INTERVALS = 2**22
PEER_INTERVALS = 2**13


def counts_row(name: str, model: bk.Model, target: float | None) -> Row:
    rng, mean = np.random.default_rng(1), model.packet_rate * model.interval
    times = best_seconds(
        lambda: model.counts(INTERVALS, seed=1), lambda: rng.poisson(mean, INTERVALS), repeats=5
    )
    ours, theirs = (seconds / INTERVALS * 1e9 for seconds in times)
    return Row(f"{name} `counts`", "`Generator.poisson`", ours, theirs, "ns", "speed", target)


def hmmlearn_row(model: MMPP) -> Row:
    """hmmlearn has no factored form, so it samples the same process as one chain."""
    chain = model.explicit()
    peer = PoissonHMM(len(chain), random_state=1)
    peer.startprob_, peer.transmat_ = chain.stationary, chain.transitions
    peer.lambdas_ = (chain.rates * model.interval)[:, None]
    ours, theirs = best_seconds(
        lambda: model.counts(INTERVALS, seed=1), lambda: peer.sample(PEER_INTERVALS), repeats=3
    )
    return Row(
        "MMPP (the paper's three scales) `counts`",
        "hmmlearn `PoissonHMM.sample`",
        ours / INTERVALS * 1e9,
        theirs / PEER_INTERVALS * 1e9,
        "ns",
        "speed",
    )


def rows() -> Iterator[Row]:
    path = data_dir() / "traces/bellcore-paug89-gaps.txt.gz"
    paug = bk.read(path, kind="gaps", packet_size=434)
    spread = bk.fit(paug, "mmpp", interval=0.1)
    papers = bk.fit(paug, "mmpp", scales=[0.1, 0.2, 0.4])
    poisson = bk.fit(paug, "poisson", interval=0.1)
    assert isinstance(papers, MMPP)

    yield counts_row("MMPP (three scales spread over pAug)", spread, 4)
    yield counts_row("MMPP (the paper's three scales)", papers, 4)
    yield hmmlearn_row(papers)
    yield counts_row("Poisson", poisson, None)
    yield packet_row("MMPP packets", spread, 0.6)
    yield packet_row("Poisson packets", poisson, 0.6)
