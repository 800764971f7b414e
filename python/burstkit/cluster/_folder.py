"""A folder of shards: its manifest, and reading it back."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from burstkit import _checks
from burstkit._atomic import PathLike, atomic_output
from burstkit._checks import MAX_TIME_NS, NS_PER_SECOND
from burstkit._column import Column
from burstkit._errors import BurstkitError, import_extra
from burstkit._rows import Rows
from burstkit._trace import Trace
from burstkit._units import format_duration

# Readers of Parquet datasets pass over names that start with an underscore.
MANIFEST = "_burstkit.json"
MAX_SHARDS = 100_000
CHUNK_PACKETS = 2**16


def import_parquet() -> ModuleType:
    return import_extra("pyarrow.parquet", "parquet", "a folder of shards")


def shard_path(folder: Path, index: int) -> Path:
    return folder / f"part-{index:05d}.parquet"


def packets_in(path: Path) -> int | None:
    """The rows of a shard; None if it is missing or cut short."""
    parquet = import_parquet()
    try:
        with path.open("rb") as file:
            return int(parquet.read_metadata(file).num_rows)
    except (OSError, ValueError):
        return None


@dataclass(frozen=True)
class Plan:
    """All that decides what the shards hold."""

    burstkit_version: str
    model_sha256: str
    seed: int
    load: float
    start_ns: int
    duration_ns: int
    shard_ns: int
    bit_rate: float

    @property
    def count(self) -> int:
        return -(-self.duration_ns // self.shard_ns)

    def window_ns(self, index: int) -> tuple[int, int]:
        begin = index * self.shard_ns
        return self.start_ns + begin, self.start_ns + min(begin + self.shard_ns, self.duration_ns)


def write_manifest(folder: Path, plan: Plan, packets: list[int] | None) -> None:
    """`packets` lists each shard's once all are written."""
    with atomic_output(folder / MANIFEST) as file:
        file.write(json.dumps({"plan": asdict(plan), "packets": packets}).encode() + b"\n")


def read_manifest(folder: Path) -> tuple[Plan, list[int] | None]:
    path = folder / MANIFEST
    try:
        document: Any = json.loads(path.read_bytes())
        plan, packets = Plan(**document["plan"]), document["packets"]
        _checks.integer("seed", plan.seed, 0, 2**64 - 1)
        _checks.integer("start_ns", plan.start_ns, 0, MAX_TIME_NS)
        _checks.integer("duration_ns", plan.duration_ns, 1, MAX_TIME_NS)
        _checks.integer("shard_ns", plan.shard_ns, 1, MAX_TIME_NS)
        _checks.number("bit_rate", plan.bit_rate)
        if packets is not None:
            packets = [_checks.integer("packets", count, 0, 2**63) for count in packets]
            _checks.integer("the number of shards", len(packets), plan.count, plan.count)
    except OSError as error:
        raise BurstkitError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise BurstkitError(f"{path} is damaged: {error}") from error
    return plan, packets


class Shards:
    """One synthetic trace in Parquet files; get it from `write_shards` or `read_shards`.

    Iterating gives Trace chunks on the model's time axis, in constant memory, as `simulate`,
    `write` and `Trace.concatenate` take them.

    Attributes
    ----------
    paths
        The files, in time order.
    packets
        The packets in all of them.
    seed, start, duration, bit_rate
        As for a `Stream`.
    """

    __module__ = "burstkit.cluster"

    def __init__(self, folder: Path, plan: Plan, packets: list[int]) -> None:
        self.paths = tuple(shard_path(folder, index) for index in range(plan.count))
        self.packets = sum(packets)
        self.seed = plan.seed
        self.start = plan.start_ns / NS_PER_SECOND
        self.duration = plan.duration_ns / NS_PER_SECOND
        self.bit_rate = plan.bit_rate
        self._plan = plan

    def __iter__(self) -> Iterator[Trace]:
        for index, path in enumerate(self.paths):
            try:
                yield from self._chunks(path, *self._plan.window_ns(index))
            except (OSError, ValueError, TypeError, KeyError) as error:
                raise BurstkitError(f"cannot read the shard {path}: {error}") from error

    def _chunks(self, path: Path, reached_ns: int, end_ns: int) -> Iterator[Trace]:
        with path.open("rb") as file:
            table = import_parquet().ParquetFile(
                file, pre_buffer=False, page_checksum_verification=True
            )
            kinds = json.loads((table.schema_arrow.metadata or {}).get(b"burstkit.kinds", "{}"))
            for batch in table.iter_batches(CHUNK_PACKETS, use_threads=False):
                times_ns = batch["time_ns"].to_numpy().astype(np.int64, casting="safe")
                sizes = batch["size"].to_numpy().astype(np.uint32, casting="safe")
                if (np.diff(times_ns, prepend=reached_ns, append=end_ns - 1) < 0).any():
                    raise ValueError("its times are out of order, or belong to another shard")
                reached_ns = int(times_ns[-1])
                columns = {name: _column(name, batch[name], kinds[name]) for name in kinds}
                rows = Rows(times_ns, sizes, columns)
                yield Trace._of(rows, begin_ns=self._plan.start_ns, seed=self.seed)

    def __repr__(self) -> str:
        return (
            f"<Shards: {self.packets:,} packets in {format_duration(self.duration)}, "
            f"{len(self.paths):,} file{'s' * (len(self.paths) > 1)}, seed {self.seed}>"
        )


def _column(name: str, array: Any, kind: str) -> Column:
    if kind != "category":
        return Column.of(name, array.to_numpy(), kind)
    encoded = array.dictionary_encode()
    places = encoded.indices.to_numpy().astype(np.int64)
    return Column(kind, places, tuple(encoded.dictionary.to_pylist()))


def read_shards(folder: PathLike) -> Shards:
    """Open a folder that `write_shards` has finished, and check that no shard is missing."""
    plan, packets = read_manifest(Path(folder))
    remedy = "write the shards again with the same settings to complete it"
    if packets is None:
        raise BurstkitError(f"the trace in {folder} is unfinished; {remedy}")
    shards = Shards(Path(folder), plan, packets)
    for path, expected in zip(shards.paths, packets, strict=True):
        if packets_in(path) != expected:
            raise BurstkitError(f"the shard {path} is missing or damaged; {remedy}")
    return shards
