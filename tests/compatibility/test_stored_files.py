"""Files as users stored them. A fixture is never rewritten; a new version gets a new folder.

To add a model, save it as version-N/models/NAME.json and run this file as a script. That pins its
packets in NAME.sha256.
"""

import hashlib
import json
import pickle
from pathlib import Path

import pytest

import burstkit as bk
from burstkit.models._base.model import _KINDS

HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("version-*/models/*.json"))


def name_of(path):
    return path.relative_to(HERE).as_posix()


def digest(trace):
    packets = trace.times_ns.astype("<i8").tobytes() + trace.sizes.astype("<u4").tobytes()
    for column in trace._rows.columns.values():
        packets += column.values.astype(column.values.dtype.newbyteorder("<")).tobytes()
    return hashlib.sha256(packets).hexdigest()


def stored_digest(path):
    if path.with_suffix(".sha256").exists():
        return path.with_suffix(".sha256").read_text().strip()
    return json.loads((path.parent.parent / "digests.json").read_text())[path.stem]


def test_every_kind_of_model_has_a_fixture():
    assert {bk.load(path).name for path in MODELS} == set(_KINDS)


@pytest.mark.parametrize("path", MODELS, ids=name_of)
def test_a_model_is_saved_in_the_oldest_version_that_holds_it(path, tmp_path):
    bk.load(path).save(tmp_path / "again.json")
    version = json.loads((tmp_path / "again.json").read_text())["version"]
    assert f"version-{version}" == path.parent.parent.name


@pytest.mark.parametrize("path", MODELS, ids=name_of)
def test_a_stored_model_opens_whole_and_gives_the_same_traffic(path):
    model, stored = bk.load(path), json.loads(path.read_text())
    assert (model.parameters, model.fit_info) == (stored["parameters"], stored["fit"])
    assert digest(model.generate(300, seed=1)) == stored_digest(path)


def test_pickles_of_the_first_release_open():
    models, pieces = pickle.loads((HERE / "version-1/models.pickle").read_bytes())
    assert models == {path.stem: bk.load(path) for path in HERE.glob("version-1/models/*.json")}
    kinds = ["Grammar", "MarkovChain", "OnOffLevel", "Roots", "SizeDistribution"]
    assert [type(piece) for piece in pieces] == [getattr(bk.models, kind) for kind in kinds]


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


if __name__ == "__main__":
    for path in MODELS:
        if path.parent.parent.name != "version-1" and not path.with_suffix(".sha256").exists():
            path.with_suffix(".sha256").write_text(digest(bk.load(path).generate(300, 1)) + "\n")
