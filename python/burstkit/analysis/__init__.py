"""Scaling analysis: how bursty traffic is at each time scale.

Each function takes an array, a Series (its packets, or its bytes if it has no counts) or a Trace,
and returns a small result with ``to_dict()`` and, if it is a curve, ``plot(ax)``.

Time scales are counted in octaves, and each octave is twice as long as the one before. A cell is
one block of the series at some octave. A wavelet coefficient measures how much the traffic changes
within a cell, and the logscale diagram plots their size against the octave. An order q is the power
to which such sizes are raised before they are averaged, so a high order stresses the largest
bursts. Traffic is monofractal if one exponent describes all orders, as it does for fractional
Gaussian noise (fGn), and multifractal if it does not.
"""

from burstkit.analysis._aggregation import (
    IndexOfDispersion,
    LocalHurst,
    VarianceTime,
    index_of_dispersion,
    local_hurst,
    variance_time,
)
from burstkit.analysis._autocovariance import Autocovariance, autocovariance
from burstkit.analysis._caveats import Caveat, caveats
from burstkit.analysis._distribution import (
    Distribution,
    QuantileQuantile,
    distribution,
    quantile_quantile,
)
from burstkit.analysis._estimators import HurstEstimate
from burstkit.analysis._hurst import hurst
from burstkit.analysis._logscale import LogscaleDiagram, logscale_diagram
from burstkit.analysis._multifractal._cumulants import (
    LogCumulants,
    WaveletLeaders,
    log_cumulants,
    wavelet_leaders,
)
from burstkit.analysis._multifractal._multiscale import MultiscaleDiagram, multiscale_diagram
from burstkit.analysis._multifractal._partition import (
    LegendreSpectrum,
    PartitionFunction,
    StructureFunction,
    legendre_spectrum,
    partition_function,
    structure_function,
)
from burstkit.analysis._multifractal._splits import SplitDependence, split_dependence
from burstkit.analysis._regression import LineFit

__all__ = [
    "Autocovariance",
    "Caveat",
    "Distribution",
    "HurstEstimate",
    "IndexOfDispersion",
    "LegendreSpectrum",
    "LineFit",
    "LocalHurst",
    "LogCumulants",
    "LogscaleDiagram",
    "MultiscaleDiagram",
    "PartitionFunction",
    "QuantileQuantile",
    "SplitDependence",
    "StructureFunction",
    "VarianceTime",
    "WaveletLeaders",
    "autocovariance",
    "caveats",
    "distribution",
    "hurst",
    "index_of_dispersion",
    "legendre_spectrum",
    "local_hurst",
    "log_cumulants",
    "logscale_diagram",
    "multiscale_diagram",
    "partition_function",
    "quantile_quantile",
    "split_dependence",
    "structure_function",
    "variance_time",
    "wavelet_leaders",
]
