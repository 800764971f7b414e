"""What every traffic model can do."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from burstkit import _checks
from burstkit._atomic import PathLike
from burstkit._checks import NS_PER_SECOND, Seconds
from burstkit._core.models import Engine
from burstkit._errors import BurstkitError
from burstkit._series import Series
from burstkit._table import fields_html
from burstkit._trace import Trace
from burstkit._units import format_duration, format_rate
from burstkit.models._base.summary import summary_of
from burstkit.models._base.synthesis import Stream, chosen_seed, make_rows, window_ns
from burstkit.models._base.totals import make_counts, make_series
from burstkit.models._base.traits import Traits
from burstkit.models._file import write_model

if TYPE_CHECKING:
    from burstkit.models._composite.shaped import Shaped
    from burstkit.models._composite.superposition import Superposition
    from burstkit.models._families.cycle.model import Cycle

AnyModel = TypeVar("AnyModel", bound="Model")
Value = TypeVar("Value")

_KINDS: dict[str, type["Model"]] = {}


class Model:
    """A source of synthetic traffic. Get one from `fit` or `load`, or build one from parameters.

    A model never changes. The same seed gives the same traffic whatever the threads, the chunk size
    or the processor, and a shorter run is a prefix of a longer one.

    These arguments mean the same in `generate`, `stream`, `series` and `counts`:

    seed
        From 0 to 2**64 - 1. Without one, a seed is drawn and reported.
    start
        Where to begin, in seconds. The result is that window of the run that begins at 0.
    load
        A factor on the mean packet rate and bit rate. Sizes keep their distribution.
    threads
        How many threads may work; None means every processor.

    These mean the same in the constructor of every model that has them:

    sizes
        One packet size in bytes, or a `SizeDistribution`.
    interval
        The finest scale in seconds, which `counts` refers to.
    placement
        "uniform" puts an interval's packets at random times, "even" at equal distances.
    roots
        A `Roots`, which says how the load varies over a long run. By default it does not.
    length
        For a model that halves a period S times: the intervals in that period, if fewer than 2**S.
        It must be more than half of 2**S, and a multiple of a 256th of it.

    Attributes
    ----------
    name
        The model's name in `fit` and in a model file.
    fit_info
        Plain data on the trace that the model was fitted to, and on what the fit chose.
    last_seed
        The seed of the latest run, given or drawn.
    """

    name: ClassVar[str]
    _traits: ClassVar[Traits] = Traits()
    _fit: ClassVar[Callable[..., "Model"]]  # of a family: takes the data and keyword options

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _KINDS.setdefault(cls.name, cls)

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._parameters = dict(parameters)
        # The C++ core validates the parameters, the same for a fit, a file and a C++ program.
        self._engine = Engine(self._document(), 1.0)
        self._loaded = (1.0, self._engine)
        self.fit_info: dict[str, Any] = {}
        self.last_seed: int | None = None

    @classmethod
    def _restore(
        cls: type[AnyModel], parameters: Mapping[str, Any], fit_info: Mapping[str, Any]
    ) -> AnyModel:
        """Build from stored parameters, without the subclass's friendlier arguments."""
        model = cls.__new__(cls)
        Model.__init__(model, parameters)
        model.fit_info = dict(fit_info)
        return model

    def _with(self: AnyModel, **changes: Any) -> AnyModel:
        """The same model but for these parameters."""
        return self._restore(self._parameters | changes, self.fit_info)

    def _document(self) -> dict[str, Any]:
        return {"model": self.name, "parameters": self._parameters}

    def _engine_at(self, load: float) -> Engine:
        load = _checks.number("load", load)
        if load == 1:
            return self._engine
        loaded = self._loaded
        if loaded[0] != load:
            loaded = self._loaded = (load, Engine(self._document(), load))
        return loaded[1]

    def _seed(self, seed: int | None) -> int:
        self.last_seed = seed = chosen_seed(seed)
        return seed

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of the parameters, as a model file holds them."""
        return copy.deepcopy(self._parameters)

    @property
    def packet_rate(self) -> float:
        """Packets per second in the long run."""
        return self._engine.packet_rate

    @property
    def mean_size(self) -> float:
        """Bytes per packet in the long run."""
        return self._engine.mean_size

    @property
    def bit_rate(self) -> float:
        """Bits per second in the long run."""
        return 8 * self.packet_rate * self.mean_size

    @property
    def interval(self) -> float:
        """The interval that `counts` refers to, in seconds."""
        return self._engine.interval_ns / NS_PER_SECOND

    @property
    def kinds(self) -> dict[str, str]:
        """The other columns that its traffic has, as in `Trace.kinds`."""
        return {name: kind for name, kind, *_ in self._engine.columns}

    @property
    def seekable(self) -> bool:
        """Whether `start` skips earlier traffic at no cost, so a run can be cut into windows."""
        return self._engine.access == "seekable"

    def generate(
        self,
        duration: Seconds,
        seed: int | None = None,
        *,
        start: Seconds = 0.0,
        load: float = 1.0,
        threads: int | None = 1,
    ) -> Trace:
        """The packets of `duration` seconds, in memory. The trace's `seed` is the one used."""
        if duration is None or duration == math.inf:
            raise BurstkitError("generate needs a finite duration; stream() can be endless")
        window = window_ns(start, duration)
        engine, seed = self._engine_at(load), self._seed(seed)
        rows = make_rows(engine, seed, *window, _checks.thread_count(threads))
        return Trace._of(rows, window_ns=window, seed=seed)

    def stream(
        self,
        seed: int | None = None,
        duration: Seconds | None = None,
        chunk_size: int = 65536,
        *,
        start: Seconds = 0.0,
        load: float = 1.0,
        threads: int | None = 1,
    ) -> Stream:
        """The same packets as `generate`, in constant memory; a duration of None or inf is endless.

        Every chunk but the last has `chunk_size` packets.
        """
        duration = None if duration == math.inf else duration
        chunk_size = _checks.integer("chunk_size", chunk_size, 1, 2**40)
        engine, threads = self._engine_at(load), _checks.thread_count(threads)
        return Stream(engine, self._seed(seed), start, duration, chunk_size, threads)

    def series(
        self,
        duration: Seconds,
        seed: int | None = None,
        *,
        interval: Seconds | None = None,
        start: Seconds = 0.0,
        load: float = 1.0,
    ) -> Series:
        """The packets and bytes in each interval of a run: what binning `generate` would give.

        `interval` is in seconds. By default it is the model's own, or for a shaped model that of
        its curve. Where intervals hold thousands of packets, no model but `onoff` makes them all,
        so the cost follows the intervals. The bytes then differ a little from those of `generate`.
        """
        if duration is None or duration == math.inf:
            raise BurstkitError("a series needs a finite duration")
        window, engine = window_ns(start, duration), self._engine_at(load)
        step_ns = self._series_step_ns(interval)
        return make_series(engine, self._seed(seed), window, step_ns, self.fit_info.get("calendar"))

    def _series_step_ns(self, interval: Seconds | None) -> int:
        if interval is None:
            return self._engine.interval_ns
        return _checks.nanoseconds("interval", interval)

    def counts(
        self,
        intervals: int,
        seed: int | None = None,
        *,
        start: Seconds = 0.0,
        load: float = 1.0,
        threads: int | None = 1,
    ) -> NDArray[np.signedinteger[Any]]:
        """The packets in each of a number of intervals: what binning `generate` would give.

        `start` must be a multiple of `interval`. The counts are int32, or int64 if one needs it.
        """
        intervals = _checks.integer("intervals", intervals, 0, 2**62)
        engine, threads = self._engine_at(load), _checks.thread_count(threads)
        start_ns = _checks.nanoseconds("start", start, allow_zero=True)
        return make_counts(engine, self._seed(seed), start_ns, intervals, threads)

    def shaped(self, series: "Series | Cycle", *, peak_rate: float | None = None) -> "Shaped":
        """The same bursts, with a mean rate that follows the series from time 0 and then repeats.

        The rate is that of the series' bytes if it has them, and otherwise that of its packets.
        Missing intervals are bridged by a straight line. Given the `forecast` of a series in its
        place, each seed follows a future of its own, and `plan` can find the loss in those.

        Parameters
        ----------
        peak_rate
            The link's bit/s, if it is not the link that the model was measured on.

        Examples
        --------
        >>> from burstkit.models import Poisson
        >>> day = Poisson(100).shaped(Series([1_000_000, 4_000_000], interval=43200))
        >>> (day.series(86400, seed=1).counts / 1e6).round(1)
        array([1., 4.])
        """
        return cast("type[Shaped]", _KINDS["shaped"])(self, series, peak_rate)

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, whole or not at all."""
        write_model(self._document(), self.fit_info, path)

    def _details(self) -> dict[str, str]:
        """What a person would want to know of this kind of model, for `summary`."""
        return {}

    def summary(self) -> dict[str, str]:
        """The model's main figures, as text."""
        return summary_of(self.name, self._engine, self._details(), self.fit_info)

    def __add__(self, other: "Model") -> "Superposition":
        from burstkit.models._composite.superposition import superpose

        return superpose([self, other]) if isinstance(other, Model) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return self._document() == other._document()

    def __hash__(self) -> int:
        return hash((self.name, self.packet_rate))

    def __getstate__(self) -> dict[str, Any]:
        return {"parameters": self._parameters, "fit_info": self.fit_info}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        Model.__init__(self, state["parameters"])
        self.fit_info = dict(state["fit_info"])

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.packet_rate:,.5g} packets/s, "
            f"{format_rate(self.bit_rate)}, interval {format_duration(self.interval)}>"
        )

    def _repr_html_(self) -> str:
        return fields_html(self.summary().items())


def stored(name: str, convert: Callable[[Any], Value], doc: str) -> Value:
    """A read-only attribute of a model that gives one of its parameters."""
    return cast(Value, property(lambda model: convert(model._parameters[name]), doc=doc))


def from_document(document: Mapping[str, Any]) -> Model:
    """The model that a file, or a part of another model, describes."""
    name = document.get("model")
    if not isinstance(name, str) or name not in _KINDS:
        raise BurstkitError(f"there is no model named {name!r} in this version of burstkit")
    return _KINDS[name]._restore(document["parameters"], document.get("fit", {}))
