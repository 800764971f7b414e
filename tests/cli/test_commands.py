"""The commands, run as a user runs them."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import burstkit as bk
from burstkit.cli import _inputs, _models, main
from burstkit.models._fitting import passing
from support.requests import requests
from support.traffic import bursty_trace

COMMAND = [sys.executable, "-m", "burstkit"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    bursty_trace().write(folder / "trace.csv")
    bk.write(bursty_trace().bin(0.1), folder / "series.csv")
    bk.fit(bursty_trace(), "lsystem").save(folder / "model.json")
    (folder / "gaps.txt").write_text("0.5\n0.25\n1\n")
    (folder / "empty.csv").touch()
    (folder / "damaged.json").write_text('{"format": "burstkit-model", "vers')
    return folder


@pytest.fixture
def run(folder, monkeypatch, capfd):
    """Run a command line in this process, check its status, and give what it printed."""
    monkeypatch.chdir(folder)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["burstkit", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capfd.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return run


def test_a_buffer_in_time_holds_what_each_link_sends_in_it(run):
    result = json.loads(run("queue trace.csv --rate 8M,16M --buffer 50ms,1kB --json").out)
    assert result["buffer"] == [50_000, 1000, 100_000, 1000]


def test_a_shape_with_no_times_asks_for_its_own_interval(run):
    line = "generate model.json --shape gaps.txt --unit Mbit/s --interval 1s --seed 1 -o - --to csv"
    assert "stands in for --shape-interval" in run(line).err


def test_help_lists_the_options_for_reading_apart(run):
    own, _, for_reading = run("fit -h").out.partition("Options for reading")
    assert "--forecast" in own
    assert "lsystem" in own
    assert "--unit" not in own
    assert "--unit" in for_reading


def test_a_series_goes_through_the_commands(run):
    run("generate model.json --interval 2s --duration 1min --seed 3 -o totals.csv")
    binned = bk.load("model.json").generate(60, seed=3).bin(2)
    np.testing.assert_array_equal(bk.read("totals.csv").bytes, binned.bytes)
    assert "hides the bursts" in run("queue series.csv --utilization 0.7").out
    assert "hides the bursts" in run("queue series.csv --loss 1% --buffer 1MB").err
    assert json.loads(run("compare series.csv poisson --seeds 1 --json").out)["best"] == "poisson"
    assert "one table" in run("generate model.json --interval 2s --endless -o -", 1).err


def test_info_gives_the_totals(run):
    trace, shown = bursty_trace(), json.loads(run("info trace.csv --json").out)
    assert (shown["packets"], shown["bytes"]) == (len(trace), trace.total_bytes)
    assert shown["duration"] == trace.duration
    assert f"{len(trace):,}" in run("info trace.csv").out
    assert "intervals" in run("info series.csv").out
    assert json.loads(run("info model.json --json").out)["model"] == "lsystem"


def test_reading_options_reach_the_reader(run):
    shown = json.loads(run("info gaps.txt --kind gaps --packet-size 100 --time-unit ms --json").out)
    trace = bk.read("gaps.txt", kind="gaps", packet_size=100, time_unit="ms")
    assert (shown["bytes"], shown["duration"]) == (trace.total_bytes, trace.duration)
    shown = json.loads(run("info trace.csv --size-column 2 --stop 1min --json").out)
    assert shown["packets"] == np.count_nonzero(bursty_trace().times < 60)


def test_fit_passes_its_settings(run):
    run("fit trace.csv -m lsystem --interval 50ms --set ranges=3,8 --set roots=lrd -o set.json")
    expected = bk.fit(bursty_trace(), "lsystem", interval=0.05, ranges=[3, 8], roots="lrd")
    assert bk.load("set.json") == expected


def test_generate_writes_the_models_packets(run):
    run("generate model.json --duration 1.5min --start 10s --load 2 --seed 7 -o out.pcapng")
    expected = bk.load("model.json").generate(90, seed=7, start=10, load=2)
    written = bk.read("out.pcapng")
    np.testing.assert_array_equal(written.times_ns + written.start_ns, expected.times_ns)


def test_shards_join_into_the_models_packets(run):
    printed = run("generate model.json --duration 1min --shard-duration 20s --seed 7 -o shards")
    assert "3 shard(s)" in printed.err
    expected = bk.load("model.json").generate(60, seed=7)
    assert bk.Trace.concatenate(bk.cluster.read_shards("shards")) == expected
    assert json.loads(run("info shards --json").out)["packets"] == len(expected)


def test_the_cpp_folders_are_printed(run):
    assert run("--cmakedir").out == bk.get_cmake_dir() + "\n"
    assert run("--includedir").out == bk.get_include() + "\n"
    assert run("--version").out == f"burstkit {bk.__version__}\n"


def test_a_drawn_seed_is_reported_apart_from_the_packets(run):
    first = run("generate model.json --duration 5s -o -")
    seed = first.err.split("using seed ")[1].split()[0]
    assert run(f"generate model.json --duration 5s --seed {seed} -o -").out == first.out


def test_queue_crosses_rates_with_buffers(run):
    shown = json.loads(run("queue trace.csv --rate 3Mbit/s,500kB/s --buffer 10kB,inf --json").out)
    expected = bk.simulate(bursty_trace(), [3e6, 3e6, 4e6, 4e6], [1e4, np.inf] * 2)
    assert shown["loss_ratio"] == expected.loss_ratio.tolist()
    assert shown["mean_wait"] == expected.mean_wait.tolist()


def test_queue_gives_a_models_loss_with_an_interval(run):
    line = "queue model.json --duration 5min --seed 4 --seeds 3 --utilization 70% --buffer 10kB"
    shown = json.loads(run(f"{line} --json").out)
    expected = bk.simulate_model(
        bk.load("model.json"), 300, utilization=0.7, buffer=[1e4], seeds=[4, 5, 6]
    )
    assert shown["loss_ratio"] == pytest.approx(expected.loss_ratio)
    assert "95% interval" in run(line).out


def test_queue_answers_the_inverse_questions(run):
    (buffer,) = json.loads(run("queue trace.csv --rate 4Mbps --loss 1% --json").out)["buffer"]
    assert bk.simulate(bursty_trace(), 4e6, buffer).loss_ratio == pytest.approx(0.01, abs=2e-4)
    (rate,) = json.loads(run(f"queue trace.csv --buffer {buffer} --loss 0.01 --json").out)["rate"]
    assert rate == pytest.approx(4e6, rel=0.01)
    assert "Mbit/s" in run("queue trace.csv --buffer-packets 50 --loss 0.01").out


def test_queue_sizes_servers(run):
    work, flag = {"constant": 0.01, "size": 1e-5}, "--work constant=10ms,size=10us"
    shown = json.loads(run(f"queue trace.csv --servers 8,12 {flag} --json").out)
    expected = bk.simulate(bursty_trace(), servers=[8, 12], work=work)
    assert shown["mean_wait"] == pytest.approx(expected.mean_wait)
    shown = json.loads(run(f"queue trace.csv --delay 20ms --quantiles 0.8 {flag} --json").out)
    assert shown["servers"] == [
        bk.queue.servers_for_delay(bursty_trace(), 0.02, work=work, quantile=0.8)
    ]
    assert "seeds only" in run("queue model.json --servers 9 --work 10ms --duration 9s").out


def test_the_columns_of_the_work_are_read_beside_those_asked_for(run):
    requests().write("work.csv")
    shown = run("queue work.csv --columns op --servers 9 --work tokens=1ms --json").out
    expected = bk.simulate(requests(), servers=9, work={"tokens": 0.001})
    assert json.loads(shown)["mean_wait"] == pytest.approx([expected.mean_wait], rel=1e-3)


def test_plan_takes_units_and_a_saved_forecast(run, folder):
    asked = "--for 1min --loss 1% --buffer 50ms --confidence 80% --growth 50% --seeds 9"
    capture = bk.read("trace.csv", stop=20)
    options = {"loss": 0.01, "buffer": "50ms", "confidence": 0.8, "growth": 1.5, "seeds": 9}
    expected = bk.plan(capture, 60, **options, backtest=False)
    shown = json.loads(run(f"plan trace.csv --stop 20s {asked} --no-backtest --json").out)
    assert shown == expected.to_dict()
    bk.forecast(capture).save("future.json")
    assert " ".join(run(f"plan future.json {asked}").out.split()).startswith(expected.sentence)


def test_a_large_file_is_streamed_to_the_same_answers(run, monkeypatch):
    line = "queue trace.csv --utilization 0.8 --buffer 20kB --json"
    whole = json.loads(run(line).out)
    monkeypatch.setattr(_inputs.read_input, "__defaults__", (1000,))
    monkeypatch.setattr(_models, "SMALL_PACKETS", 1000)
    monkeypatch.setattr(bk.Trace, "concatenate", None)  # holding the file would now fail
    assert json.loads(run(line).out)["loss_ratio"] == pytest.approx(whole["loss_ratio"])
    run("fit trace.csv --model lsystem --interval 0.1 -o streamed.json")
    assert bk.load("streamed.json") == bk.fit(bursty_trace(), "lsystem", interval=0.1)
    run("fit trace.csv --model lsystem -o streamed.json")
    assert bk.load("streamed.json").bit_rate == pytest.approx(bursty_trace().bit_rate)


def test_a_file_too_large_to_hold_gets_a_model_of_packets(run, monkeypatch):
    monkeypatch.setattr(passing, "_MOST_HELD", 2000)
    monkeypatch.setattr(passing, "_HEAD_PACKETS", 1000)
    monkeypatch.setattr(bk.Trace, "concatenate", None)  # holding the file would now fail
    assert "scored on intervals" in run("fit trace.csv -o passed.json").out
    model = bk.load("passed.json")
    assert model.name == "joint"
    assert len(model.generate(model.tree_duration, seed=1)) == len(bursty_trace())


def test_columns_survive_a_large_file_and_other_roots(run, monkeypatch):
    requests().write("requests.csv")
    monkeypatch.setattr(_models, "SMALL_PACKETS", 1000)
    run("fit requests.csv --columns op --model lsystem -o requests.json")
    run("generate requests.json --roots lrd --duration 1min --seed 1 -o more.csv")
    assert "read" in bk.read("more.csv", columns=["op"]).columns["op"]


def test_compare_takes_files_and_names(run, folder):
    shown = json.loads(run("compare trace.csv model.json lsystem --seeds 2 --json").out)
    assert [model["name"] for model in shown["models"]] == ["model.json", "lsystem"]
    expected = bk.compare(bursty_trace(), bk.load("model.json"), seeds=2).buffer_error[0]
    assert shown["buffer_error"] == [expected, expected]


@posix
def test_closed_standard_streams_give_no_traceback():
    closed = ["sh", "-c", '"$@" <&- >&-', "sh", *COMMAND, "info", "-"]
    done = subprocess.run(closed, capture_output=True, text=True, check=False)
    assert done.stderr == "error: standard input is empty\n"


def test_analyze_prints_a_few_lines(run):
    assert "H = " in run("analyze trace.csv").out
    assert 0.5 < json.loads(run("analyze series.csv --json").out)["hurst"]["value"] < 1.2


def test_convert_keeps_the_trace_or_bins_it(run):
    run("convert trace.csv -o converted.npz")
    assert bk.read("converted.npz") == bursty_trace()
    run("convert trace.csv --interval 1s --to tsv -o converted.out")
    np.testing.assert_array_equal(bk.read("converted.out").counts, bursty_trace().bin(1).counts)


def test_the_demo_does_the_whole_job(run, folder):
    printed = run("demo").out
    for command in "info", "fit", "generate", "queue", "compare", "plan":
        assert f"$ burstkit {command}" in printed
    made = folder / "burstkit-demo"
    assert "<html" in (made / "demo-report.html").read_text(encoding="utf-8")
    real, synthetic = (bk.read(made / f"demo-{name}") for name in ("capture.pcap", "synthetic.csv"))
    assert synthetic.bit_rate == pytest.approx(real.bit_rate, rel=0.05)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("info missing.csv", 1, "missing.csv"),
        ("info empty.csv", 1, "empty"),
        ("info gaps.txt", 1, "--kind"),
        ("info damaged.json", 1, "damaged"),
        ("info .", 1, "directory|folder"),
        ("fit trace.csv --model best -o new.json", 1, "model must be one of"),
        ("fit trace.csv --model lsystem --set depth=3 -o new.json", 1, "no option 'depth'"),
        ("fit trace.csv --set depth -o new.json", 2, "NAME=VALUE"),
        ("fit trace.csv -o nowhere/new.json", 1, "no folder"),
        ("fit trace.csv -o trace.csv", 1, "also an input"),
        ("fit model.json -o new.json", 1, "is a model"),
        ("generate trace.csv -o new.csv", 1, "not a JSON model file"),
        ("generate model.json --duration soon -o new.csv", 2, "write it like"),
        ("generate model.json --duration 0 -o new.csv", 1, "duration"),
        ("generate model.json --seed -1 -o new.csv", 1, "seed"),
        ("generate model.json --seed 1 -o new.xyz", 1, "--to"),
        ("generate model.json --endless -o new.csv", 1, "-o -"),
        ("queue trace.csv --buffer 1MB", 1, "--rate"),
        ("queue trace.csv --rate 10Mb", 2, "write it like"),
        ("queue trace.csv --rate 1e6 --seed 1", 1, "--seed is for a model"),
        ("queue model.json --rate 1e6 --port 80", 1, "--port is for a trace"),
        ("queue series.csv --rate 1e6 --servers 2", 1, "need single packets"),
        ("queue trace.csv --rate 1e6 --buffer 1MB --loss 1%", 1, "with --loss"),
        ("plan trace.csv --loss 1% --buffer 1MB", 2, "--for"),
        ("plan trace.csv --for 1h --loss 1% --buffer big", 2, "1MB or 50ms"),
        ("plan trace.csv --for 1h --loss 1%", 1, "give the buffer"),
        ("plan model.json --for 1h --delay 1s --port 80", 1, "--port is for a trace"),
        ("compare trace.csv missing.json", 1, "missing.json"),
        ("compare trace.csv lsytem", 1, "neither a file nor one of auto, "),
        ("analyze empty.csv -o report.pdf", 1, "not as .pdf"),
        ("analyze empty.csv -o .", 1, "it is a folder"),
        ("compare model.json trace.csv", 1, "model.json is a model"),
        ("plan trace.csv series.csv --for 6w --delay 1s", 1, "files of one kind"),
        ("queue trace.csv --utilization 0.5 --buffer 50ms", 1, "needs one link's --rate"),
    ],
)
def test_a_users_error_is_one_message(run, folder, line, status, message):
    before = set(folder.iterdir())
    printed = run(line, status)
    assert printed.out == ""
    assert any(part in printed.err for part in message.split("|")), printed.err
    assert set(folder.iterdir()) == before


def test_commands_pipe_and_end_quietly_when_the_reader_leaves(folder):
    generate = [*COMMAND, "generate", folder / "model.json", "--seed", "1", "-o", "-"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*generate, "--to", "pcap", "--duration", "60"], **pipes) as writer:
        shown = subprocess.check_output([*COMMAND, "info", "-", "--json"], stdin=writer.stdout)
    assert json.loads(shown)["packets"] == len(bk.load(folder / "model.json").generate(60, 1))
    with subprocess.Popen([*generate, "--endless", "--roots", "lrd"], **pipes) as writer:
        assert writer.stdout.readline() == b"time,size\n"
        writer.stdout.close()
        assert (writer.wait(30), writer.stderr.read()) == (0, b"")


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupted_run_leaves_no_file(folder, tmp_path, name):
    line = ["generate", folder / "model.json", "--duration", "30d", "-o", tmp_path / "out.csv.xz"]
    with subprocess.Popen(
        [*COMMAND, *line],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.iterdir()):
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode > 0
    assert list(tmp_path.iterdir()) == []


@posix
def test_long_work_shows_a_bar_on_a_terminal(folder, tmp_path):
    screen, terminal = os.openpty()
    line = ["generate", folder / "model.json", "--duration", "30d", "-o", tmp_path / "out.csv.gz"]
    environment = {**os.environ, "TERM": "xterm", "TTY_INTERACTIVE": "1"}
    with subprocess.Popen([*COMMAND, *line], stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"Generating" not in shown:
            shown += os.read(screen, 4096)  # raises if the command ends without a bar
        process.terminate()
    os.close(screen)


def test_help_loads_no_heavy_package():
    script = """
import sys
from burstkit.cli import main
try:
    main()
finally:
    print(*sorted({"numpy", "scipy", "pywt", "matplotlib"} & set(sys.modules)), file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True)
    assert "generate" in done.stdout
    assert done.stderr.strip() == ""
