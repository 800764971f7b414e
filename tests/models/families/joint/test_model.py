"""The joint model: what it conserves, what it keeps of a trace, and that it is no recording."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

import burstkit as bk
from burstkit._core import joint as core
from burstkit.analysis import logscale_diagram
from burstkit.models import Joint, Roots
from burstkit.queue import buffer_error
from support.fitted import fitted
from support.traffic import bursty_trace

NS_PER_BYTE = 800  # 10 Mbit/s


def runs(model, duration, count=5):
    return [model.generate(duration, seed=seed) for seed in range(count)]


def waits(trace, bit_rate):
    ahead = (np.cumsum(trace.sizes) - trace.sizes) * 8 / bit_rate - trace.times
    return ahead - np.minimum.accumulate(ahead)


@cache
def link_trace(stamp):
    """Heavy-tailed arrivals as they leave a link, stamped at each packet's first or last bit."""
    rng = np.random.default_rng(3)
    sizes = rng.choice([40, 576, 1500], 20_000)
    arrivals = np.cumsum(rng.pareto(1.3, len(sizes)) * 1e6).astype(np.int64)
    sent = (np.cumsum(sizes) - sizes) * NS_PER_BYTE
    starts = np.maximum.accumulate(arrivals - sent) + sent
    return bk.Trace.from_ns(starts + (stamp == "end") * sizes * NS_PER_BYTE, sizes)


def halving_model(packets=1024, left_packets=1, sampler=2):
    """One rule that shares packets as `left_packets` to 1, and patterns 10 ticks a packet."""
    return Joint(
        {
            "sampler": sampler,
            "interval_ns": 1000,
            "tick_ns": 100,
            "tree_ticks": 10 * packets,
            "gain": 1,
            "roots": {"mode": "fixed", "hurst": 0.5, "variation": 0},
            "link": {"ticks_per_byte": 0, "stamp": "start"},
            "axiom": {
                "packets": packets, "bytes": 50 * packets, "gap_after": 10,
                "burstiness": 0, "tilt": 0,
            },
            "rules": {
                "alphabet": {"traits": [-1], "values": [1]},
                "long_packets": 64,
                "gap": [10],
                "packets": [2 * left_packets, 2],
                "bytes": [100 * left_packets, 100],
                "idle": [10 * (2 * left_packets - 1), 10],
                "burstiness": [0, 0],
                "tilt": [0, 0],
                "tied": [1, 1],
            },
            "patterns": {
                "alphabet": {"traits": [-1] * 8, "values": [1] * 8},
                "sizes": [50] * 36,
                "gaps": [10] * 28,
            },
        }
    )  # fmt: skip


@pytest.mark.parametrize(("packets", "left_packets"), [(1024, 1), (5000, 3), (7, 1)])
@pytest.mark.parametrize("sampler", [1, 2])
def test_an_even_grammar_makes_even_traffic(packets, left_packets, sampler):
    trace = halving_model(packets, left_packets, sampler).generate(3 * packets * 1e-6, seed=1)
    np.testing.assert_array_equal(trace.times_ns, 1000 * np.arange(3 * packets))
    assert set(trace.sizes) == {50}


@pytest.mark.parametrize("sampler", [1, 2])
def test_spare_idle_time_goes_to_the_slow_pieces(sampler):
    parameters = halving_model(16, sampler=sampler).parameters | {"tree_ticks": 400}
    parameters["rules"].update(packets=[8, 8], bytes=[400, 400], idle=[14, 56], gap=[100])
    pieces, paces = np.array([14, 100, 56]), np.array([2, 100, 8])
    gives = pieces * np.minimum(paces / (pieces.sum() / 15), 1)
    first, gap, second = pieces + (390 - pieces.sum()) * gives / gives.sum()
    ninths = Joint(parameters).generate(20 * 400e-7, seed=1).times_ns[8::16] // 100 % 400
    assert set(ninths) == {round(first + gap), round(second + gap)}  # it may face either way


def test_the_two_samplers_draw_from_one_distribution():
    duration = 8 * bursty_trace().duration
    plain, lanes = (fitted("joint")._with(sampler=n).generate(duration, seed=1) for n in (1, 2))
    assert len(plain) == len(lanes)
    assert not np.array_equal(plain.sizes, lanes.sizes)
    assert ks_2samp(plain.sizes, lanes.sizes).statistic < 0.005
    for packets in (1, 8, 64, 512):
        spans = [run.times_ns[packets:] - run.times_ns[:-packets] for run in (plain, lanes)]
        assert ks_2samp(*spans).statistic < 0.02
    rate = bursty_trace().bit_rate / 0.3
    assert waits(lanes, rate).mean() == pytest.approx(waits(plain, rate).mean(), rel=0.05)


def test_the_second_sampler_refuses_more_choices_than_it_can_number():
    parameters = halving_model().parameters
    rules = parameters["rules"]
    rules.update({name: 2**14 * row for name, row in rules.items() if isinstance(row, list)})
    rules["alphabet"]["values"] = [2**14]
    with pytest.raises(bk.BurstkitError, match="sampler must be 1"):
        Joint(parameters)
    assert len(Joint(parameters | {"sampler": 1}).generate(1024e-6, seed=1)) == 1024


def test_a_rule_that_peels_one_packet_at_a_time_still_seeks():
    model = halving_model(2**40, left_packets=2**40)
    assert len(model.generate(0.001, seed=1, start=500_000)) == pytest.approx(1000, abs=1)


@settings(max_examples=40)
@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=200), st.integers(1, 9))
def test_a_parse_is_a_binary_tree_down_to_short_stretches(gaps, longest):
    splits = core.parse(np.cumsum(gaps), longest, 1)
    uncut = {(0, len(gaps))}
    for first, cut, end in splits.tolist():
        assert first < cut < end
        assert end - first > longest
        uncut.remove((first, end))
        uncut |= {(first, cut), (cut, end)}
    assert max(end - first for first, end in uncut) <= longest


def test_a_parse_cuts_at_the_idle_period():
    times = np.concatenate([np.arange(30), 10_000 + np.arange(70)])
    assert core.parse(times, 8, 1)[0].tolist() == [0, 30, 100]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 1500)), min_size=1, max_size=40))
def test_backlogs_match_a_plain_queue(packets):
    gaps, sizes = np.array(packets).T
    rates = np.array([[0.0, 3.0, 30.0, 300.0]])
    ends = np.array([0]), np.array([len(gaps)])
    atoms = np.cumsum(gaps), np.cumsum(gaps), np.cumsum([0, *sizes])
    (found,) = core.backlogs(*atoms, *ends, rates)

    def queue(gaps, sizes, rate):
        work = [sizes[0]]
        for gap, size in zip(gaps, sizes[1:], strict=True):
            work.append(max(work[-1] - gap * rate, 0) + size)
        return work

    for rate, figures in zip(rates[0], found.T, strict=True):
        forward, backward = queue(gaps[1:], sizes, rate), queue(gaps[:0:-1], sizes[::-1], rate)
        assert figures.tolist() == [max(forward), backward[-1], forward[-1]]
        before, after = core.backlogs_met(*atoms, rate)
        assert (before + sizes).tolist() == forward
        assert (after + sizes).tolist() == backward[::-1]


def test_a_group_of_packets_arrives_evenly():
    # 100 bytes in 10 ns, a pause of 10 ns, and 100 bytes in 80 ns, drained at 2 bytes a ns.
    atoms = np.array([0, 20]), np.array([10, 100]), np.array([0, 100, 200])
    (found,) = core.backlogs(*atoms, np.array([0]), np.array([2]), np.full((1, 4), 2.0))
    assert found[:, 0].tolist() == [80, 80, 0]


def test_the_kernels_refuse_what_is_outside_the_trace():
    times = np.arange(10)
    with pytest.raises(bk.BurstkitError, match="inside the trace"):
        core.backlogs(times, times, np.arange(11), np.array([5]), np.array([11]), np.ones((1, 4)))
    with pytest.raises(bk.BurstkitError, match="single packet"):
        core.parse(times, 0, 1)


def test_each_tree_has_the_traces_packets_and_bytes():
    trace = bursty_trace()
    series = fitted("joint").generate(4 * trace.duration, seed=1).bin(trace.duration)
    assert series.counts.tolist() == [len(trace)] * 4
    np.testing.assert_allclose(series.bytes, trace.total_bytes, rtol=0.003)


def test_busy_intervals_keep_their_large_packets():
    def link_of_load_and_size(trace):
        series = trace.bin(0.05)
        busy = series.counts > 0
        return np.corrcoef(series.counts[busy], series.bytes[busy] / series.counts[busy])[0, 1]

    real = link_of_load_and_size(bursty_trace())
    run = fitted("joint").generate(bursty_trace().duration, seed=1)
    assert real > 0.4
    assert link_of_load_and_size(run) == pytest.approx(real, abs=0.06)
    assert set(run.sizes) == set(bursty_trace().sizes)


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_trains_run_at_the_links_rate_and_no_faster(stamp):
    def spacing(trace):
        sizes = trace.sizes[1:] if stamp == "end" else trace.sizes[:-1]
        return np.diff(trace.times_ns) / sizes / NS_PER_BYTE

    trace = link_trace(stamp)
    model = bk.fit(trace, "joint")
    assert model.peak_rate == pytest.approx(1e7)
    real, made = spacing(trace), spacing(model.generate(3 * trace.duration, seed=1))
    assert np.quantile(made, 0.001) > 0.999
    assert np.mean(made < 1.001) == pytest.approx(np.mean(real < 1.001), abs=0.04)


def test_idle_periods_stay_idle():
    rng = np.random.default_rng(1)
    gaps = np.where(rng.random(20_000) < 0.005, rng.uniform(2, 6, 20_000), 1e-3)
    trace = bk.Trace(np.cumsum(gaps), 1000)
    run = bk.fit(trace, "joint").generate(trace.duration, seed=1)
    real, made = (np.mean(each.bin(0.5).counts == 0) for each in (trace, run))
    assert made == pytest.approx(real, abs=0.02)
    assert np.median(np.diff(run.times_ns)) == pytest.approx(1e6, rel=0.01)


def test_steady_traffic_stays_steady():
    jitter = np.random.default_rng(1).uniform(0, 0.002, 5000)
    trace = bk.Trace(np.arange(5000) * 0.02 + jitter, 200)
    counts = bk.fit(trace, "joint").generate(100, seed=1).bin(1).counts
    assert 49 <= counts.min() <= counts.max() <= 51


def test_load_changes_only_the_clock():
    model = fitted("joint")
    plain, double = model.generate(60, seed=1), model.generate(30, seed=1, load=2)
    np.testing.assert_array_equal(double.sizes, plain.sizes)
    np.testing.assert_array_equal(double.times_ns, plain.times_ns // 2)


def test_a_tree_too_heavy_for_the_link_does_not_pile_up_at_its_end():
    trace = link_trace("start")
    model = bk.fit(trace, "joint").with_roots(Roots("lrd", 0.5, 5.0))
    trees = model.generate(100 * trace.duration, seed=2).bin(trace.duration / 100).bytes
    trees = trees[:10_000].reshape(100, 100)
    heaviest = trees[trees.sum(axis=1).argmax()]
    assert 8 * heaviest.sum() / trace.duration > model.peak_rate
    assert heaviest.max() < 1.2 * heaviest.mean()


def test_runs_repeat_no_long_piece_of_the_trace_or_of_each_other():
    def pieces(trace):
        windows = np.lib.stride_tricks.sliding_window_view(np.diff(trace.times_ns), 16)
        return {window.tobytes() for window in windows}

    trace = bursty_trace()
    first, second = runs(fitted("joint"), trace.duration, 2)
    assert not pieces(first) & (pieces(trace) | pieces(second))
    steps = [np.diff(each.bin(0.1).counts[:1200]) for each in (trace, first, second)]
    assert np.abs(np.corrcoef(steps) - np.eye(3)).max() < 0.2


def test_a_looser_fit_varies_more_between_runs():
    def spread(model):
        traces = runs(model, bursty_trace().duration, 12)
        return np.std([np.log(waits(run, bursty_trace().bit_rate / 0.7).max()) for run in traces])

    loose = bk.fit(bursty_trace(), "joint", tolerance=1, shuffle=1)
    assert spread(loose) > 2 * spread(fitted("joint"))


def test_gain_makes_the_traffic_harder_on_a_queue():
    trace = bursty_trace()
    low, high = (
        np.mean([waits(run, trace.bit_rate / 0.3).mean() for run in runs(model, trace.duration)])
        for model in (bk.fit(trace, "joint", symbols=500, gain=gain) for gain in (0.8, 1.25))
    )
    assert high > 1.05 * low


def test_a_coarse_clock_is_kept_or_spread():
    trace = bk.Trace.from_ns(bursty_trace().times_ns // 10**7 * 10**7, bursty_trace().sizes)
    with pytest.warns(bk.BurstkitWarning, match="ticks only every 10 ms"):
        kept = bk.fit(trace, "joint", symbols=200)
    assert not (kept.generate(300, seed=1).times_ns % 10**7).any()
    spread = bk.fit(trace, "joint", symbols=200, spread=True)
    assert np.mean(np.diff(spread.generate(100, seed=1).times_ns) == 0) < 0.01
    assert spread.bit_rate == pytest.approx(trace.bit_rate)


def test_a_window_keeps_its_idle_ends():
    window = bursty_trace().between(100, 150)
    model = bk.fit(window, "joint", symbols=200)
    assert model.packet_rate == pytest.approx(window.packet_rate)


@pytest.mark.filterwarnings("ignore::burstkit.BurstkitWarning")
@settings(max_examples=30)
@given(
    gaps=st.lists(
        st.sampled_from([0, 1, 1000, 10**9, 10**15]), min_size=2, max_size=3, unique=True
    ),
    sizes=st.lists(st.sampled_from([0, 1, 1500, 2**32 - 1]), min_size=2, max_size=3, unique=True),
    packets=st.integers(64, 600),
)
def test_extreme_traces_fit(gaps, sizes, packets):
    rng = np.random.default_rng(packets)
    trace = bk.Trace.from_ns(np.cumsum(3 * rng.choice(gaps, packets)), rng.choice(sizes, packets))
    run = bk.fit(trace, "joint").generate(trace.duration, seed=1)
    assert len(run) == pytest.approx(packets, abs=8)
    assert set(run.sizes) <= set(sizes)
    assert (np.diff(run.times_ns) >= 0).all()


def test_a_short_trace_is_warned_about():
    with pytest.warns(bk.BurstkitWarning, match="little more than shuffle"):
        bk.fit(bursty_trace().between(0, 1), "joint")


@pytest.mark.parametrize(
    "option",
    [{"symbols": 1501}, {"tolerance": -1}, {"shuffle": 2}, {"gain": 0}, {"spread": "yes"},
     {"seed": -1}, {"interval": 0}, {"roots": "other"}],
)  # fmt: skip
def test_bad_options_are_named(option):
    with pytest.raises(bk.BurstkitError, match=next(iter(option))):
        bk.fit(bursty_trace(), "joint", **option)


@pytest.mark.parametrize(
    ("table", "change", "complaint"),
    [
        ("rules", {"alphabet": {"traits": [0, -1], "values": [1, 1]}}, "ends before"),
        ("rules", {"alphabet": {"traits": [-1, -1], "values": [1, 1]}}, "goes on after"),
        ("rules", {"alphabet": {"traits": [0] * 99, "values": [1] * 99}}, "64 deep"),
        ("rules", {"alphabet": {"traits": [-1], "values": [0]}}, "number of choices"),
        ("rules", {"tied": [0]}, "tied does not match"),
        ("patterns", {"sizes": [50]}, "too few"),
        ("patterns", {"gaps": [10] * 29}, "too many"),
        ("link", {"ticks_per_byte": 1}, "too slow"),
    ],
)
def test_inconsistent_parameters_are_refused(table, change, complaint):
    parameters = halving_model().parameters
    parameters[table].update(change)
    with pytest.raises(bk.BurstkitError, match=complaint):
        Joint(parameters)


def test_the_file_does_not_grow_with_the_trace():
    rng = np.random.default_rng(1)
    gaps_ns = np.minimum(rng.pareto(1.1, 10**6) * 1e9, 1e14).astype(np.int64)
    trace = bk.Trace.from_ns(np.cumsum(gaps_ns), rng.integers(2**32, size=10**6))
    assert len(json.dumps(bk.fit(trace, "joint").parameters, separators=(",", ":"))) < 900_000


@pytest.mark.parametrize(
    "name",
    ["bellcore-paug89-100k.tl", "netflix.csv.gz", "video-call.csv.gz", "youtube-tcp.pcap.gz"],
)
def test_real_traces_are_matched(data_dir, name):
    trace = bk.read(data_dir / "traces" / name)
    synthetic = runs(bk.fit(trace, "joint"), trace.duration)
    assert buffer_error(trace, synthetic) < 1.15

    run = synthetic[0]
    assert ks_2samp(trace.sizes, run.sizes).statistic < 0.05
    assert ks_2samp(np.diff(trace.times_ns), np.diff(run.times_ns)).statistic < 0.1
    intervals = int(trace.duration * 1000)
    real, made = (logscale_diagram(each.bin(0.001).bytes[:intervals]) for each in (trace, run))
    # The coarsest octave has only a few coefficients, so one run may be anywhere there.
    assert np.abs(real.log_moments - made.log_moments)[:-1].mean() < 0.5
    real, made = (np.quantile(waits(each, trace.bit_rate / 0.7), 0.99) for each in (trace, run))
    assert made == pytest.approx(real, rel=0.25)
