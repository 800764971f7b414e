import sys
import zipfile
from io import BytesIO

import numpy as np
import pytest
from scipy.io import savemat

import burstkit as bk

pd = pytest.importorskip("pandas")

EXPECTED = bk.Trace([0, 0.25, 1.5], [60, 1500, 576])
SIZES = [60, 1500, 576]
STAMPS = [f"2024-03-01 10:00:{seconds}" for seconds in ("10.50", "10.75", "12.00")]


def npz(**arrays):
    file = BytesIO()
    np.savez_compressed(file, **arrays)
    file.seek(0)
    return file


FRAMES = {
    "floats": lambda: pd.DataFrame({"Time": [10.5, 10.75, 12], "Length": np.float32(SIZES)}),
    "integers": lambda: pd.DataFrame({"t_ms": [0, 250, 1500], "len": pd.array(SIZES, "Int16")}),
    "dates": lambda: pd.DataFrame({"seen": pd.to_datetime(STAMPS), "size": SIZES, "ok": True}),
    "zoned": lambda: pd.DataFrame(
        {"size": SIZES}, pd.to_datetime(STAMPS).tz_localize("Asia/Tokyo")
    ),
    "text": lambda: pd.DataFrame({"time": STAMPS, "size": list(map(str, SIZES)), "note": None}),
    "durations": lambda: pd.DataFrame(
        {"gap": pd.to_timedelta([9, 250, 1250], "ms"), "size": SIZES}
    ),
    "unnamed": lambda: pd.DataFrame(np.column_stack([EXPECTED.times, SIZES])),
}


@pytest.mark.parametrize("form", FRAMES)
def test_a_data_frame_and_its_parquet_file_give_the_same_trace(form, tmp_path):
    frame = FRAMES[form]()
    assert bk.read(frame) == EXPECTED
    pytest.importorskip("pyarrow")
    frame.to_parquet(tmp_path / "table")
    assert bk.read(tmp_path / "table") == EXPECTED


def test_a_zone_is_honoured_and_the_frame_is_left_as_it_was():
    assert bk.read(FRAMES["zoned"]()).start_ns == 1_709_254_810_500_000_000
    frame = pd.DataFrame({"time_ns": [17 * 10**17 + 1, 17 * 10**17 + 2], "size": [1, 2]})
    assert bk.read(frame).times_ns.tolist() == [0, 1]
    assert frame["time_ns"][0] == 17 * 10**17 + 1


def test_a_frame_of_counts_is_a_series():
    frame = pd.DataFrame({"packets": [3, 0, 7]}, pd.date_range("2024-01-01", periods=3, freq="min"))
    assert (bk.read(frame).counts.tolist(), bk.read(frame).interval) == ([3, 0, 7], 60)


def test_rows_without_a_time_are_skipped_with_a_warning():
    frame = pd.DataFrame({"time": pd.to_datetime([None, *STAMPS]), "size": [1, *SIZES]})
    with pytest.warns(bk.BurstkitWarning, match="skipped 1 row"):
        assert bk.read(frame) == EXPECTED


@pytest.mark.parametrize(
    ("times", "sizes", "message"),
    [
        ([1, 2], [60, np.nan], "row 2: 'nan' in column 'size' is not a number"),
        ([1, 2], [60, -1], "row 2: .* negative"),
        ([1, 2], [60.5, 1], "row 1: .* not a whole number"),
        ([1, 2], [60, 2**32], "row 2: .* past the limit"),
        ([1, np.inf], [60, 60], "row 2: .* 146 years"),
        (["1", "2", "soon"], [60, 60, 60], "row 3: 'soon'"),
        (["1", "2", "3 4"], [60, 60, 60], "row 3: '3 4'"),
        ([], [], "no rows"),
    ],
)
def test_a_bad_value_is_named_with_its_row(times, sizes, message):
    with pytest.raises(bk.BurstkitError, match=message):
        bk.read(pd.DataFrame({"time": times, "size": sizes}))


def test_npz_from_numpy_is_read_in_slices():
    times = np.arange(150_000) ** 2 / 1e6
    sizes = (np.arange(150_000) % 1500).astype(">u2")
    assert bk.read(npz(times=times, sizes=sizes, note="text")) == bk.Trace(times, sizes)
    assert bk.read(npz(arr_0=EXPECTED.times, arr_1=SIZES)) == EXPECTED


def test_a_bad_npz_is_refused_and_nothing_is_unpickled():
    workbook = BytesIO()
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    cases = {
        "differ in length": npz(times=[1.0, 2.0], sizes=[60]),
        "no one-dimensional arrays": npz(times=np.array([{}, {}])),
        "damaged or not npz": BytesIO(npz(times=[1.0], sizes=[60]).getvalue()[:-30]),
        "damaged or not Parquet": BytesIO(b"PAR1 and no more"),
        "save it as CSV": BytesIO(workbook.getvalue()),
    }
    for message, file in cases.items():
        with pytest.raises(bk.BurstkitError, match=message):
            bk.read(file)


def test_parquet_without_pyarrow_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(bk.BurstkitError, match="'parquet' extra"):
        bk.read(BytesIO(b"PAR1"))
    with pytest.raises(bk.BurstkitError, match="'parquet' extra"):
        EXPECTED.write(tmp_path / "t.parquet")
    assert not list(tmp_path.iterdir())


def test_any_librarys_frame_keeps_nanoseconds_beside_a_null():
    arrow, polars = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    dask = pytest.importorskip("dask.dataframe")
    columns = {"time_ns": [17 * 10**17 + 1, None, 17 * 10**17 + 4], "size": SIZES}
    nullable = pd.DataFrame({name: pd.array(values, "Int64") for name, values in columns.items()})
    frames = [
        columns,
        nullable,
        nullable.convert_dtypes(dtype_backend="pyarrow"),
        dask.from_pandas(nullable, npartitions=2),
        arrow.table(columns),
        arrow.table(columns).to_reader(max_chunksize=2),
        polars.DataFrame(columns),
        polars.LazyFrame(columns),
    ]
    for frame in frames:
        with pytest.warns(bk.BurstkitWarning, match="skipped 1 row"):
            assert bk.read(frame) == bk.Trace.from_ns([0, 3], [60, 576])


def test_a_frames_rates_zone_and_empty_cells():
    index = pd.date_range("2024-03-31", periods=5, freq="h", tz="Europe/Berlin")
    with pytest.warns(bk.BurstkitWarning, match="marked as missing"):
        series = bk.read(pd.Series([8, 16, np.nan, 8, 0], index, name="bit/s"))
    assert series.bytes.tolist() == [3600, 7200, 0, 3600, 0]
    assert (series.start_ns, series.timezone) == (index[0].value, "Europe/Berlin")


def test_matlab_vectors_matrices_and_structs():
    columns = {"time": EXPECTED.times, "size": SIZES}
    table = np.column_stack([*columns.values()])
    for variables in (columns | {"rate": 3}, {"trace": columns}, {"x": table}, {"x": table.T}):
        file = BytesIO()
        savemat(file, variables, do_compression=True)
        assert bk.read(BytesIO(file.getvalue())) == EXPECTED
    with pytest.raises(bk.BurstkitError, match="damaged or not a MATLAB file"):
        bk.read(BytesIO(file.getvalue()[:-9]))
    with pytest.raises(bk.BurstkitError, match="save it again with -v7"):
        bk.read(BytesIO(b"MATLAB 7.3 MAT-file"))


def test_a_workbook_with_a_title_notes_and_two_sheets_of_data(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on the uplink"])
    for title, factor in (("in", 1), ("out", 2)):
        sheet = book.create_sheet(title)
        rows = zip(pd.to_datetime(STAMPS).to_pydatetime(), np.multiply(SIZES, factor), strict=True)
        for row in (["Uplink"], [], ["Time", "Length"], *rows):
            sheet.append(row)
    book.save(tmp_path / "book")
    with pytest.warns(bk.BurstkitWarning, match=r"only the sheet 'in'.*in, out"):
        assert bk.read(tmp_path / "book") == EXPECTED
    assert bk.read(tmp_path / "book", where="sheet=out").total_bytes == 2 * sum(SIZES)


def test_polars_opens_a_folder_of_shards_as_the_docs_spell_it(tmp_path):
    polars, model = pytest.importorskip("polars"), bk.models.Poisson(100)
    bk.cluster.write_shards(model, 3, tmp_path / "hour", seed=1, shard_duration=1)
    frame = polars.read_parquet(tmp_path / "hour/*.parquet")
    assert frame["time_ns"].to_list() == model.generate(3, seed=1).times_ns.tolist()


def test_a_masked_value_is_unknown():
    counts = np.ma.array([5, 999_999, 7], mask=[False, True, False])
    with pytest.warns(bk.BurstkitWarning, match="marked as missing"):
        series = bk.read({"time": [0, 2, 4], "counts": counts})
    assert (series.counts.tolist(), series.missing.tolist()) == ([5, 0, 7], [False, True, False])
