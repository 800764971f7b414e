"""Real load tools send to a mock LLM server on loopback, and it sees the schedule.

AIPerf and GuideLLM are too large to install for every run. Their tests need BURSTKIT_LOAD_TOOLS to
name a virtual environment that has them.
"""

import json
import os
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path
from threading import Thread

import numpy as np
import pytest

import burstkit as bk
from support.cmake import ROOT, run
from support.requests import request_model

REPLY_SECONDS = 0.2  # longer than most gaps, so a tool that waited for replies would fall behind
OFFLINE = {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_HUB_DISABLE_TELEMETRY": "1"}
# One token a word, so that the server can count them. Offline, AIPerf looks only in the cache.
MAKE_TOKENIZER = """
from pathlib import Path
from tokenizers import Tokenizer, models, pre_tokenizers
from transformers import PreTrainedTokenizerFast
words = Tokenizer(models.WordLevel({"word": 0, "the": 1, "stop": 2}, "word"))
words.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
home, revision = Path("cache/hub/models--mock--words"), "0" * 40
PreTrainedTokenizerFast(tokenizer_object=words).save_pretrained(home / "snapshots" / revision)
(home / "refs").mkdir()
(home / "refs/main").write_text(revision)
Path("tokenizer").symlink_to(home / "snapshots" / revision)
"""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.reply({"data": [{"id": "mock"}]})

    def do_POST(self):
        arrived = time.perf_counter()
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        prompt = body["prompt"] if isinstance(body["prompt"], str) else body["prompt"][0]
        tokens = len(prompt.split()), body["max_tokens"]
        self.server.seen.append((arrived, *tokens))
        time.sleep(REPLY_SECONDS)
        usage = dict(zip(("prompt_tokens", "completion_tokens"), tokens, strict=True))
        choices = [{"index": 0, "text": "the", "finish_reason": "length"}]
        self.reply({"id": "1", "object": "text_completion", "choices": choices, "usage": usage})

    def reply(self, document):
        data = json.dumps(document).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 256


@pytest.fixture
def server():
    with Server(("127.0.0.1", 0), Handler) as server:
        server.seen, server.url = [], f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def requests(pause=0):
    """A few seconds of a model's, each known by its tokens out, with a pause after the first."""
    trace = request_model().generate(120, seed=1)
    times, sizes = trace.times[:100] + np.sign(np.arange(100)) * pause, trace.sizes[:100]
    return bk.Trace(times, sizes, columns={"GeneratedTokens": np.arange(1, 101)})


def assert_saw(server, schedule):
    times, inputs, outputs = np.array(sorted(server.seen, key=lambda request: request[2])).T
    assert outputs.tolist() == schedule.columns["GeneratedTokens"].tolist()
    assert inputs.tolist() == schedule.sizes.tolist()
    errors = times - schedule.times
    errors = abs(errors - np.median(errors))
    print(
        f"{len(times)} requests in {schedule.duration:.1f} s; error in ms: "
        f"median {1e3 * np.median(errors):.2f}, 90% {1e3 * np.quantile(errors, 0.9):.1f}"
    )
    # Evenly spaced requests miss this by far, and a busy machine does not.
    limit = 0.1
    even = np.linspace(0, schedule.duration, len(times)) - schedule.times
    assert np.quantile(errors, 0.75) < limit < np.quantile(abs(even - np.median(even)), 0.75) / 2


@pytest.fixture
def tool(tmp_path):
    folder = Path(os.environ.get("BURSTKIT_LOAD_TOOLS", "absent")).resolve() / "bin"

    def start(name, schedule, arguments):
        if not (folder / name).exists():
            pytest.skip(f"needs {name} in the virtual environment that BURSTKIT_LOAD_TOOLS names")
        schedule.write(tmp_path / "load.jsonl", name, input_length="size")
        environment = os.environ | OFFLINE | {"HF_HOME": str(tmp_path / "cache"), "PYTHONPATH": ""}
        run(folder / "python", "-c", MAKE_TOKENIZER, cwd=tmp_path, env=environment)
        run(folder / name, *arguments.split(), cwd=tmp_path, env=environment)

    return start


def test_aiperf_replays_its_file(tool, server):
    tool(
        "aiperf",
        requests(),
        f"""profile --url {server.url} --model mock --tokenizer mock/words
        --endpoint-type completions
        --input-file load.jsonl --custom-dataset-type mooncake_trace --fixed-schedule
        --no-gpu-telemetry --no-server-metrics --ui none --workers-max 1 --record-processors 1""",
    )
    assert_saw(server, requests())


def test_guidellm_replays_its_file(tool, server, monkeypatch, tmp_path):
    schedule = requests(pause=15)  # its first request may take it seconds to send
    monkeypatch.setenv("GUIDELLM__MAX_WORKER_PROCESSES", "1")
    backend = f"target={server.url},request_format=/v1/completions,stream=false"
    tool(
        "guidellm",
        schedule,
        f"""run --backend kind=openai_http,{backend} --profile kind=replay
        --data kind=trace_synthetic,source.kind=json_file,source.path=load.jsonl
        --tokenizer kind=huggingface_auto,model=./tokenizer
        --constraint kind=max_duration,seconds=60""",
    )
    (report,) = json.loads((tmp_path / "benchmarks.json").read_text())["benchmarks"]
    due = sorted(
        one["info"]["timings"]["targeted_start"] for one in report["requests"]["successful"]
    )
    np.testing.assert_allclose(np.diff(due), np.diff(schedule.times), atol=2e-6)
    assert_saw(server, schedule)


@pytest.mark.skipif(not find_spec("locust"), reason="needs locust")  # importing it patches sockets
def test_the_locust_example_follows_its_file_and_ends(server, tmp_path):
    requests().write(tmp_path / "load.csv")
    options = f"--headless -u 50 -r 50 -t 60s -H {server.url} --traffic load.csv --logfile log"
    locustfile = ROOT / "examples/python/locustfile.py"
    run(sys.executable, "-m", "locust", "-f", locustfile, *options.split(), cwd=tmp_path)
    assert_saw(server, requests())
    log = (tmp_path / "log").read_text()
    assert "100 sent" in log
    assert "limit reached" not in log
