"""Writes windows of one long trace side by side."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path

from burstkit import __version__, _checks
from burstkit._atomic import PathLike
from burstkit._checks import NS_PER_SECOND, Seconds
from burstkit._errors import BurstkitError
from burstkit._tasks import cancellation_point, checked_executor, run_tasks
from burstkit._trace import Trace
from burstkit.cluster._folder import (
    CHUNK_PACKETS,
    MANIFEST,
    MAX_SHARDS,
    Plan,
    Shards,
    import_parquet,
    packets_in,
    read_manifest,
    shard_path,
    write_manifest,
)
from burstkit.io import write
from burstkit.models import Model
from burstkit.models._base.synthesis import Reader, window_ns

_SHARD_PACKETS = 2**24

# A task of a model that cannot seek first passes through all the earlier traffic, so more tasks
# than this would add more work than they share.
_TASKS_WITHOUT_SEEKING = 16


def write_shards(
    model: Model,
    duration: Seconds,
    folder: PathLike,
    *,
    seed: int | None = None,
    shard_duration: Seconds | None = None,
    start: Seconds = 0.0,
    load: float = 1.0,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Shards:
    """Write the packets of ``model.generate`` as Parquet files, one for each window of time.

    Each file appears whole or not at all. After a failure, the same call writes only those that
    are missing. A model that is not `seekable` is shared among at most 16 tasks.

    Parameters
    ----------
    model, duration, seed, start, load
        The traffic, as for `Model.generate`. Without a seed, an earlier run in `folder` keeps its
        own, and a new run draws one.
    folder
        New, empty, or holding this very run. Every worker must see it at the same path.
    shard_duration
        Seconds in each file; the default is about 16 million packets. The limit is 100,000 files.
    threads
        Files to write at a time; None is all processors.
    executor
        Writes the files in place of local threads: a process pool, or a cluster from `connect`.

    Examples
    --------
    >>> import tempfile, burstkit as bk
    >>> model = bk.fit(bk.Series([20, 30, 10, 25] * 256, 0.1), "lsystem")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     shards = write_shards(model, 60, folder, seed=1, shard_duration=20)
    ...     len(shards.paths), bk.Trace.concatenate(shards) == model.generate(60, seed=1)
    (3, True)
    """
    if not isinstance(model, Model):
        raise BurstkitError(f"shards are made from a model, not from {type(model).__name__}")
    import_parquet()
    executor, threads = checked_executor(executor), _checks.thread_count(threads)
    path = Path(folder).absolute()
    try:
        earlier, counts = read_manifest(path) if (path / MANIFEST).exists() else (None, None)
        seed = model._seed(earlier.seed if earlier and seed is None else seed)
        plan = _plan(model, seed, start, duration, shard_duration, load)
        _claim(path, plan, earlier)
    except OSError as error:
        raise BurstkitError(f"cannot write {folder}: {error.strerror or error}") from error

    found = [packets_in(shard_path(path, index)) for index in range(plan.count)]
    missing = [i for i, n in enumerate(found) if n is None or (counts and n != counts[i])]
    step = 1 if model.seekable else max(-(-len(missing) // _TASKS_WITHOUT_SEEKING), 1)
    groups = [missing[first : first + step] for first in range(0, len(missing), step)]
    tasks = [partial(_write_group, model, plan, path, group) for group in groups]
    try:
        run_tasks("Writing shards", tasks, executor, threads)
    except BrokenExecutor as error:
        raise BurstkitError(
            f"a worker died; the same call again writes the shards that {folder} still lacks"
        ) from error
    return _finish(path, plan)


def _plan(
    model: Model,
    seed: int,
    start: Seconds,
    duration: Seconds,
    shard_duration: Seconds | None,
    load: float,
) -> Plan:
    begin_ns, end_ns = window_ns(start, _checks.number("duration", duration))
    engine, duration_ns = model._engine_at(load), end_ns - begin_ns
    if shard_duration is None:
        seconds = max(round(_SHARD_PACKETS / engine.packet_rate), 1)
        shard_ns = max(seconds * NS_PER_SECOND, -(-duration_ns // MAX_SHARDS))
    else:
        shard_ns = _checks.nanoseconds("shard_duration", shard_duration)
    plan = Plan(
        burstkit_version=__version__,
        model_sha256=hashlib.sha256(
            json.dumps(model._document(), sort_keys=True).encode()
        ).hexdigest(),
        seed=seed,
        load=float(load),
        start_ns=begin_ns,
        duration_ns=duration_ns,
        shard_ns=min(shard_ns, duration_ns),
        bit_rate=8 * engine.packet_rate * engine.mean_size,
    )
    if plan.count > MAX_SHARDS:
        raise BurstkitError(
            f"that makes {plan.count:,} shards, and the limit is {MAX_SHARDS:,}; make them longer"
        )
    return plan


def _claim(folder: Path, plan: Plan, earlier: Plan | None) -> None:
    """Never mix two traces in one folder, or shards with a user's other files."""
    if earlier is None:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise BurstkitError(f"{folder} is not empty; shards need a folder of their own")
        write_manifest(folder, plan, None)
    elif earlier != plan:
        name = next(name for name, value in asdict(plan).items() if getattr(earlier, name) != value)
        raise BurstkitError(
            f"{folder} holds the shards of another run, whose {name} is {getattr(earlier, name)}; "
            "remove it or choose another folder"
        )


def _write_group(model: Model, plan: Plan, folder: Path, indexes: Sequence[int]) -> None:
    if plan.burstkit_version != __version__:
        raise BurstkitError(f"a worker has burstkit {__version__}, not {plan.burstkit_version}")
    if not (folder / MANIFEST).is_file():
        raise BurstkitError(f"a worker cannot see {folder}; it must be on a shared file system")
    engine = model._engine_at(plan.load)
    reached_ns = None
    for index in indexes:
        begin_ns, end_ns = plan.window_ns(index)
        if begin_ns != reached_ns:
            reader = Reader(engine, plan.seed, begin_ns)
        write(_chunks_before(reader, end_ns, plan.seed), shard_path(folder, index), "parquet")
        reached_ns = end_ns


def _chunks_before(reader: Reader, end_ns: int, seed: int) -> Iterator[Trace]:
    for rows in reader.chunks(end_ns, CHUNK_PACKETS):
        yield Trace._of(rows, seed=seed)
        cancellation_point()


def _finish(folder: Path, plan: Plan) -> Shards:
    counts = []
    for index in range(plan.count):
        path = shard_path(folder, index)
        if (count := packets_in(path)) is None:
            raise BurstkitError(f"a worker wrote {path}, but it cannot be read from here")
        counts.append(count)
    for abandoned in folder.glob(".part-*.part"):  # by a worker that was lost
        with suppress(FileNotFoundError, PermissionError):  # Windows deletes no open file
            abandoned.unlink()
    write_manifest(folder, plan, counts)
    return Shards(folder, plan, counts)
