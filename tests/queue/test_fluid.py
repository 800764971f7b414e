"""A series in the queue, against the same traffic as many small, evenly spaced packets."""

import numpy as np
import pytest

import burstkit as bk

COUNTS = np.random.default_rng(1).integers(0, 4000, 200)
SERIES = bk.Series(COUNTS, 2.0, bytes=100 * COUNTS)
PACKETS = bk.Trace(
    np.concatenate([2 * (row + np.arange(count) / count) for row, count in enumerate(COUNTS)]), 100
)


@pytest.mark.filterwarnings("ignore:a run of")
@pytest.mark.parametrize("limit", [{"buffer": [5e4, 3e5, np.inf]}, {"buffer_packets": [900]}])
def test_every_figure_is_that_of_evenly_spaced_packets(limit):
    options = {"rate": 1e6, "quantiles": [0.5, 0.9], "tail_levels": [1e4, 1e5], **limit}
    fluid, packets = bk.simulate(SERIES, **options), bk.simulate(PACKETS, **options)
    expected = packets.to_dict()
    for name, figure in fluid.to_dict().items():
        if name not in ("note", "buffer", "buffer_packets"):
            np.testing.assert_allclose(figure, expected[name], rtol=0.01, atol=1e-3, err_msg=name)
    assert "hides the bursts" in str(fluid)


def test_the_inverse_questions_have_their_closed_forms():
    step = bk.Series(bytes=[1000, 5000, 1000], interval=1)
    assert bk.rate_for_loss(step, 0, buffer=0) == pytest.approx(40_000, rel=1e-3)
    with pytest.warns(bk.BurstkitWarning, match="until this run ends|cannot resolve"):
        buffer = bk.buffer_for_loss(step, 0.1, rate=16_000, loss_of="bytes")
    assert buffer == pytest.approx(2300, abs=1)


def test_missing_rows_are_not_idle_time():
    gappy = bk.Series(bytes=[9000, 0, 0, 9000], interval=1, missing=[False, True, True, False])
    assert bk.simulate(gappy, utilization=0.5).rate == 2 * 8 * 9000


def test_totals_past_32_bits_cost_no_more():
    heavy = bk.Series(COUNTS * 10**9, 2.0, bytes=COUNTS * 10**11)
    loss = bk.simulate(heavy, 1e15, 5e13).loss_ratio
    assert loss == pytest.approx(bk.simulate(SERIES, 1e6, 5e4).loss_ratio, rel=1e-9)
    assert bk.queue.buffer_error(heavy, heavy) == 1


def test_a_model_of_a_busy_series_is_queued_by_its_rows():
    model = bk.fit(bk.Series(COUNTS * 10**6, 2.0), "cycle")  # 4e11 packets in each run
    estimate = bk.simulate_model(model, 400, utilization=0.8, buffer=0, seeds=[5])
    rates = 4.0 * model.series(400, seed=5).bytes
    assert estimate.loss_ratio == pytest.approx(
        np.maximum(rates - estimate.rate, 0).sum() / rates.sum()
    )


@pytest.mark.parametrize("options", [{"servers": 2}, {"per_packet": True}])
def test_what_needs_packets_says_so(options):
    with pytest.raises(bk.BurstkitError, match="need single packets"):
        bk.simulate(SERIES, 1e6, **options)


def test_a_series_whose_bytes_are_all_zero_says_what_size_was_taken():
    result = bk.simulate(bk.Series(COUNTS, 2.0, bytes=0 * COUNTS), utilization=0.1)
    assert result.bytes == 1000 * COUNTS.sum()
    assert "each packet is taken to have 1,000" in result.note


@pytest.mark.filterwarnings("ignore:a run of")
def test_servers_are_sized_on_the_packets_of_a_model_that_links_take_as_fluid():
    counts = np.random.default_rng(1).poisson(1e6 * (2 + np.sin(np.arange(900) * np.pi / 144)))
    model = bk.fit(bk.Series(counts, 300), "cycle")
    assert model._is_fluid
    answer = bk.queue.servers_for_delay(model, 0.01, work=0.001, duration=2, seeds=[1])
    assert answer == bk.queue.servers_for_delay(model.generate(2, seed=1), 0.01, work=0.001)
