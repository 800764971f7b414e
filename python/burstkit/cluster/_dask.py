"""A Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from burstkit import __version__, _checks
from burstkit._errors import BurstkitError, import_extra


@contextmanager
def connect(address: str, *, timeout: float = 30.0) -> Iterator[Executor]:
    """An executor on a running Dask cluster, for the length of a ``with`` block.

    Dask runs again the tasks of a worker that is lost. The scheduler and every worker need this
    version of burstkit.

    Parameters
    ----------
    address
        The scheduler's, such as ``"tcp://127.0.0.1:8786"``.
    timeout
        Seconds to wait for the scheduler, and then for a first worker.
    """
    timeout = _checks.number("timeout", timeout)
    # Given no address, Dask would quietly start a cluster on this machine.
    if not isinstance(address, str) or not address.strip():
        raise BurstkitError(f"a scheduler's address is such as tcp://HOST:8786, not {address!r}")
    distributed = import_extra("distributed", "dask", "a cluster")
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BurstkitError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        _check_cluster(client, address, timeout)
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise BurstkitError(
                f"one task ended {error.allowed_failures + 1} workers in turn, perhaps for lack "
                "of memory; see the workers' logs"
            ) from error
        except CancelledError as error:
            raise BurstkitError(
                f"the scheduler at {address} cancelled the work or has gone"
            ) from error


def _check_cluster(client: Any, address: str, timeout: float) -> None:
    import asyncio

    try:
        client.wait_for_workers(1, timeout=timeout)
    except (TimeoutError, asyncio.TimeoutError) as error:
        raise BurstkitError(
            f"the Dask scheduler at {address} has had no worker for {timeout:g} s"
        ) from error

    def version() -> str | None:
        # Local, so that it travels by value to a machine that has no burstkit to import it from.
        try:
            import burstkit
        except ImportError:
            return None
        return burstkit.__version__

    for name, found in {address: client.run_on_scheduler(version), **client.run(version)}.items():
        if found != __version__:
            has = f"burstkit {found}" if found else "no burstkit"
            raise BurstkitError(f"{name} has {has}; install version {__version__} there")
