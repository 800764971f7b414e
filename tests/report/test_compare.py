import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import burstkit as bk
from burstkit.queue import buffer_error


def test_figures_are_those_of_the_runs_in_the_order_given(bursty, comparison):
    for index, model in enumerate(comparison.models):
        runs = [model.generate(bursty.duration, seed) for seed in (5, 6, 7)]
        assert comparison.buffer_error[index] == pytest.approx(buffer_error(bursty, runs))
        measured = comparison.synthetic[index]
        np.testing.assert_allclose(measured.packet_rate, [run.packet_rate for run in runs])
        queued = bk.simulate(runs[2], bursty.bit_rate / 0.7, comparison.buffers)
        np.testing.assert_allclose(measured.loss_ratio[2, 2], queued.loss_ratio)
        np.testing.assert_allclose(measured.mean_wait[2, 2], queued.mean_wait)
    assert comparison.real.hurst == bk.hurst(bursty, warn=False).value


def test_the_default_seeds_are_1001_to_1009(paug_100k):
    model = bk.fit(paug_100k, "lsystem")
    runs = [model.generate(paug_100k.duration, seed) for seed in range(1001, 1010)]
    assert bk.compare(paug_100k, [model]).buffer_error[0] == buffer_error(paug_100k, runs)


def test_the_text_opens_with_the_answer_and_ranks_the_models(comparison):
    assert comparison.ranking == [1, 0]
    assert comparison.best is comparison.models[1]
    lines = str(comparison).splitlines()
    assert lines[0].startswith("Use lsystem 2: ")
    assert f"{comparison.buffer_error[1]:.2f}" in lines[0]
    rows = [line.split()[:2] for line in lines if line.lstrip().startswith("lsystem")]
    assert rows == [["lsystem", "2"], ["lsystem", "1"]] * 2


def test_a_smooth_model_is_blamed_for_the_right_things(bursty, comparison):
    rng = np.random.default_rng(1)
    mixed = bk.Trace.from_ns(bursty.times_ns, rng.choice([100, 1500], len(bursty)))
    report = bk.compare(mixed, {"blind": comparison.models[0]}, seeds=3)
    assert report.verdict.startswith("Do not rely on blind")
    limits = " ".join(report.limits)
    for finding in ("too small", "too smooth over 2 ms", "% below the trace's", "vary too little"):
        assert finding in limits
    assert "too bursty" not in limits


def test_a_model_of_the_true_process_has_nothing_held_against_it():
    trace = bk.Trace(np.random.default_rng(1).exponential(0.001, 50_000).cumsum(), 1000)
    report = bk.compare(trace, "lsystem", seeds=3)
    assert [limit.split(":")[0] for limit in report.limits] == ["Untested"]


def test_a_model_that_replays_the_trace_is_called_out(comparison):
    class Replay(type(comparison.best)):
        def generate(self, duration, seed, threads):
            return super().generate(duration, 1 if seed <= 2 else seed)

    trace = comparison.best.generate(40, 1)
    report = bk.compare(trace, Replay._restore(comparison.best.parameters, {}), seeds=3)
    assert report.buffer_error[0] == pytest.approx(1)
    assert "2 of its 3 runs follow the trace's own ups and downs (correlation 1.00)" in " ".join(
        report.limits
    )
    assert "ups and downs" not in " ".join(comparison.limits)


def test_the_verdict_names_what_auto_chose(bursty, comparison, monkeypatch):
    monkeypatch.setattr("burstkit.report._comparison._compare.fit", lambda *_: comparison.best)
    assert bk.compare(bursty, seeds=3).verdict.startswith("Use auto (lsystem): ")


def test_to_dict_is_strict_json(comparison, tmp_path):
    comparison.save(tmp_path / "report.json")
    document = json.loads((tmp_path / "report.json").read_text(), parse_constant=pytest.fail)
    assert document == comparison.to_dict()
    assert [one["buffer_error"] for one in document["models"]] == comparison.buffer_error.tolist()
    assert np.shape(document["real"]["loss_ratio"]) == (4, len(document["buffers"]))


def test_plot_draws_the_real_curve_and_each_median(comparison):
    ax = comparison.plot(Figure().subplots(), utilization=0.9)
    assert [t.get_text() for t in ax.get_legend().texts] == ["real", "lsystem 2", "lsystem 1"]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), comparison.real.loss_ratio[3])
    best = np.median(comparison.synthetic[1].loss_ratio[:, 3], axis=0)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), best)
    with pytest.raises(bk.BurstkitError, match="utilization must be one of"):
        comparison.plot(ax, utilization=0.75)


def test_the_tables_need_no_matplotlib(tmp_path):
    program = """
import sys; sys.modules["matplotlib"] = None
import numpy as np, burstkit as bk
trace = bk.Trace(np.random.default_rng(1).exponential(0.01, 5000).cumsum(), 100)
report = bk.compare(trace, "lsystem", seeds=1)
print(report, report._repr_html_(), bk.analyze(trace))
report.save(sys.argv[1])
"""
    command = [sys.executable, "-c", program, tmp_path / "report.html"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "buffer error" in run.stdout
    assert "'plot' extra" in run.stderr
    assert not list(tmp_path.iterdir())


def test_bad_arguments(bursty, comparison, tmp_path):
    model = comparison.best
    for call, message in [
        (lambda: bk.compare(bursty.times, [model]), "takes a Trace"),
        (lambda: bk.compare(bursty, []), "at least one model"),
        (lambda: bk.compare(bursty, [bursty]), "models or their names"),
        (lambda: bk.compare(bursty, ["telepathy"]), "must be one of"),
        (lambda: bk.compare(bursty, model, seeds=0), "seeds"),
        (lambda: bk.compare(bursty, model, utilizations=[-1]), "utilizations"),
        (lambda: bk.compare(bk.Trace([], []), model), "empty"),
        (lambda: comparison.save(tmp_path / "report.pdf"), "not as .pdf"),
        (lambda: comparison.save(tmp_path / "missing" / "report.html"), "cannot write"),
    ]:
        with pytest.raises(bk.BurstkitError, match=message):
            call()
