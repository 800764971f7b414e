"""Damage never reads as other traffic, and what is valid is not called damaged."""

import bz2
import gzip
import lzma
import sys
import threading
import warnings
from io import BytesIO

import numpy as np
import pytest

import burstkit as bk
from burstkit.io._input import BLOCK_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstd.compress,
}
FIRST, SECOND = b"time,size\n1,60\n2,70\n", b"3,80\n4,90\n"


@pytest.mark.parametrize("name", COMPRESSORS)
@pytest.mark.parametrize("zeros", [0, 4, 70_000])
def test_every_stream_is_read_whatever_zeros_pad_it(name, zeros):
    data = b"".join(COMPRESSORS[name](part) + bytes(zeros) for part in (FIRST, b"", SECOND))
    assert bk.read(BytesIO(data)).sizes.tolist() == [60, 70, 80, 90]


def flips_read_in_silence(data, places, truth):
    """The places where one flipped bit gives other traffic, with no error or warning."""
    silent = []
    for place in places:
        damaged = bytearray(data)
        damaged[place] ^= 1 << place % 8
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", bk.BurstkitWarning)
                silent += [place] * (bk.read(BytesIO(damaged)) != truth)
        except (bk.BurstkitError, bk.BurstkitWarning):
            pass
    return silent


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz"])
def test_damage_to_a_later_stream_is_reported(name):
    first, second = map(COMPRESSORS[name], (FIRST, SECOND))
    data, truth = first + second, bk.read(BytesIO(FIRST + SECOND))
    assert flips_read_in_silence(data, range(len(first), len(data)), truth) == []
    with pytest.warns(bk.BurstkitWarning, match="cut short"):
        assert len(bk.read(BytesIO(first + second[:11]))) == 2


@pytest.mark.parametrize("name", ["t.pcap.zst", "t.pcap.xz", "t.pcap.gz", "t.pcap.bz2", "t.npz"])
def test_no_flipped_bit_in_a_file_of_ours_reads_as_other_traffic(trace, name, tmp_path):
    trace.write(tmp_path / name)
    data = (tmp_path / name).read_bytes()
    assert flips_read_in_silence(data, range(0, len(data), len(data) // 100), trace) == []


def test_no_flipped_bit_in_a_parquet_page_reads_as_other_traffic(trace, tmp_path):
    pytest.importorskip("pyarrow")
    trace.write(tmp_path / "t.parquet")
    data = (tmp_path / "t.parquet").read_bytes()
    pages_end = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    assert flips_read_in_silence(data, range(4, pages_end, pages_end // 100), trace) == []


def test_a_damaged_shard_is_reported(tmp_path):
    pytest.importorskip("pyarrow")
    model = bk.fit(bk.Trace(np.arange(4000) ** 1.1 / 2000, np.arange(4000) % 1400 + 60), "poisson")
    bk.cluster.write_shards(model, folder=tmp_path / "shards", duration=4, seed=1)
    path = next((tmp_path / "shards").glob("*.parquet"))
    data = bytearray(path.read_bytes())
    data[len(data) - 8 - int.from_bytes(data[-8:-4], "little") - 200] ^= 1  # among the sizes
    path.write_bytes(data)
    with pytest.raises(bk.BurstkitError, match=r"cannot read the shard.*checksum"):
        list(bk.cluster.read_shards(tmp_path / "shards"))


def test_a_long_zstd_window_is_valid():
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    data = packer.compress(FIRST + SECOND) + packer.flush()
    with pytest.raises(zstd.ZstdError, match="too much memory"):
        zstd.decompress(data)
    assert len(bk.read(BytesIO(data))) == 4


@pytest.mark.parametrize(("name", "suffix"), [("gzip", "gz"), ("zstd", "zst")])
def test_a_large_file_that_is_unpacked_ahead_reads_as_it_does_from_memory(name, suffix, tmp_path):
    random = np.random.default_rng(1)
    trace = bk.Trace.from_ns(
        np.cumsum(random.integers(10**6, size=10**5)), 60 + np.arange(10**5) % 999
    )
    trace.write(path := tmp_path / f"t.pcap.{suffix}")
    data, threads = path.read_bytes(), threading.active_count()
    assert len(data) > BLOCK_BYTES
    assert bk.read(path) == bk.read(BytesIO(data))
    path.write_bytes(data[:-50_000])
    with pytest.warns(bk.BurstkitWarning, match="cut short"):
        assert bk.read(path) == bk.read(BytesIO(data[:-50_000]))
    checksum = len(data) - (8 if name == "gzip" else 1)
    path.write_bytes(data[:checksum] + bytes([data[checksum] ^ 1]) + data[checksum + 1 :])
    with pytest.raises(bk.BurstkitError, match=f"its {name} data is damaged"):
        bk.read(path)
    assert threading.active_count() == threads
