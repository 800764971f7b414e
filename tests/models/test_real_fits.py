"""Every model fits every real trace and series, and keeps its rates."""

import numpy as np
import pytest

import burstkit as bk
from burstkit._cycles.outages import unknown_rows
from support.measured import FILES, measured

RUN_PACKETS = 50_000


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@pytest.mark.parametrize("name", bk.models.MODEL_NAMES)
@pytest.mark.parametrize("file", FILES)
def test_the_fit_and_its_traffic_have_the_rates_of_the_data(data_dir, file, name):
    data = measured(data_dir, file)
    if name == "joint" and isinstance(data, bk.Series):
        with pytest.raises(bk.BurstkitError, match="packets"):
            bk.fit(data, name)
        return
    model = bk.fit(data, name)
    if isinstance(data, bk.Series):
        data = data._rows_at(~unknown_rows(data))
    series = data if isinstance(data, bk.Series) else data.bin(data.duration / 10)
    if series.has_counts:
        assert model.packet_rate == pytest.approx(series.counts.sum() / data.duration, rel=0.002)
    if series.has_bytes:
        assert model.bit_rate == pytest.approx(8 * series.bytes.sum() / data.duration, rel=0.002)
    if name == "mginf":
        queues = model.fit_info
        assert queues["mean_queue"] == pytest.approx(queues["target_queue"], rel=0.5)

    seconds = min(data.duration, RUN_PACKETS / model.packet_rate)
    runs = [model.generate(seconds, seed) for seed in range(32)]
    made = np.array([(len(run), 8 * run.total_bytes) for run in runs]) / seconds
    shares = made / (model.packet_rate, model.bit_rate)
    error = shares.std(axis=0, ddof=1) / np.sqrt(len(runs))
    assert (np.abs(shares.mean(axis=0) - 1) <= 4 * error + 0.01).all()
