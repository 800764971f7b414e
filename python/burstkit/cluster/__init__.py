"""Work that divides: ensembles over seeds, and one long trace in shards.

Both run on local threads, or on any `concurrent.futures.Executor`; `connect` gives one for Dask.
"""

from burstkit.cluster._dask import connect
from burstkit.cluster._ensemble import ensemble
from burstkit.cluster._folder import Shards, read_shards
from burstkit.cluster._shards import write_shards

__all__ = ["Shards", "connect", "ensemble", "read_shards", "write_shards"]
