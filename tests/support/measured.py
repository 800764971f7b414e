"""Every real trace and series, for checking that a model fits them all."""

import warnings
from functools import cache

import numpy as np

import burstkit as bk

_OPTIONS = {
    "traces/bellcore-paug89-gaps.txt.gz": {"kind": "gaps", "packet_size": 434},
    "traces/bellcore-paug89-100k.tl": {},
    "traces/netflix.csv.gz": {},
    "traces/video-call.csv.gz": {},
    "traces/youtube-tcp.pcap.gz": {},
    "traces/youtube-moving.pcap.gz": {},
    "traces/nasa-http.tsv.gz": {},
}
_REQUESTS, _FRAMES = "series/nasa-requests-per-second.txt.gz", "series/starwars4-frames.txt.gz"
FILES = [*_OPTIONS, _REQUESTS, _FRAMES]


@cache
def measured(data_dir, name):
    if name == _REQUESTS:
        return bk.Series(np.loadtxt(data_dir / name, int), 1)
    if name == _FRAMES:
        return bk.Series(bytes=np.loadtxt(data_dir / name, int, usecols=3), interval=0.04)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bk.BurstkitWarning)
        return bk.read(data_dir / name, **_OPTIONS[name])
