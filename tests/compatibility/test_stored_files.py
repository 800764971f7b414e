"""Files as users stored them. A fixture is never rewritten; a new version gets a new folder."""

import hashlib
import json
from pathlib import Path

import pytest

import burstkit as bk
from burstkit.models._file import VERSION

HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("version-*/models/*.json"))


def name_of(path):
    return path.relative_to(HERE).as_posix()


def digest(trace):
    packets = trace.times_ns.astype("<i8").tobytes() + trace.sizes.astype("<u4").tobytes()
    return hashlib.sha256(packets).hexdigest()


def test_every_version_and_every_model_has_a_fixture():
    assert {path.parent.parent.name for path in MODELS} == {
        f"version-{n + 1}" for n in range(VERSION)
    }
    assert {bk.load(path).name for path in MODELS} == {*bk.models.MODEL_NAMES, "superposition"}


@pytest.mark.parametrize("path", MODELS, ids=name_of)
def test_a_stored_model_opens_whole_and_gives_the_same_traffic(path):
    model, stored = bk.load(path), json.loads(path.read_text())
    assert (model.parameters, model.fit_info) == (stored["parameters"], stored["fit"])
    expected = json.loads((path.parent.parent / "digests.json").read_text())[path.stem]
    assert digest(model.generate(300, seed=1)) == expected


@pytest.mark.parametrize("path", sorted(HERE.glob("version-*/trace.*")), ids=name_of)
def test_a_stored_trace_opens_whole(path):
    trace = bk.read(path)
    assert trace.start_ns == 1_700_000_000_123_456_789
    assert trace.times_ns.tolist() == [0, 1, 101, 2_500_000_000]
    assert trace.sizes.tolist() == [60, 1514, 576, 9000]


@pytest.mark.parametrize("path", sorted(HERE.glob("version-*/series.*")), ids=name_of)
def test_a_stored_series_opens_whole(path):
    series = bk.read(path)
    assert series.interval == 0.25
    assert (series.counts.tolist(), series.bytes.tolist()) == ([3, 0, 5], [180, 0, 7500])


@pytest.mark.parametrize("path", sorted(HERE.glob("version-*/shards")), ids=name_of)
def test_stored_shards_open_whole(path):
    expected = bk.load(path.parent / "models/poisson.json").generate(0.2, seed=1)
    assert bk.Trace.concatenate(bk.cluster.read_shards(path)) == expected
