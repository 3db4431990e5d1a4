"""However a file was saved or packed, it gives the same city."""

import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bikeshare_env.data.files import decoding, sources
from bikeshare_env.errors import InputError


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    file, member = io.BytesIO(), tarfile.TarInfo("trips.csv")
    member.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def by_name(town):
    """The trips with names for ids, so that accents, commas and quotes all matter."""
    names = {row[0]: row[1] for row in town.STATIONS}
    rows = [(start, end, names[a], names[b]) for start, end, a, b in town.trips]
    return [("Start Time", "End Time", "From Station", "To Station"), *rows]


def decimal_commas(rows):
    return [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows]


FORMS = {
    "bom": lambda write, rows: write(rows).encode("utf-8-sig"),
    "utf-16": lambda write, rows: write(rows, delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": lambda write, rows: write(rows).encode("utf-16-be"),
    "utf-16 unmarked, not Latin at first": lambda write, rows: write(
        [["№", *row] for row in rows]
    ).encode("utf-16-le"),
    "utf-32": lambda write, rows: write(rows).encode("utf-32"),
    "cp1252": lambda write, rows: write(rows).encode("cp1252"),
    "stray byte": lambda write, rows: write(rows).encode().replace("é".encode(), b"\xe9", 1),
    "semicolons": lambda write, rows: write(decimal_commas(rows), delimiter=";"),
    "sep line": lambda write, rows: "sep=|\n" + write(rows, delimiter="|"),
    "crlf": lambda write, rows: write(rows, lineterminator="\r\n"),
    "cr": lambda write, rows: write(rows, lineterminator="\r"),
    "no last line end": lambda write, rows: write(rows).rstrip(),
    "quoted": lambda write, rows: write(rows, quoting=csv.QUOTE_ALL),
    "space after comma": lambda write, rows: write(rows, quoting=1).replace('","', '", "'),
    "stray spaces": lambda write, rows: write([[f" {cell} " for cell in row] for row in rows]),
    "capitals": lambda write, rows: write([[cell.upper() for cell in rows[0]], *rows[1:]]),
    "title": lambda write, rows: 'Export of "trips, 2024\nStart date: today;\n\n' + write(rows),
    "blank rows": lambda write, rows: write([rows[0], [], *rows[1:3], ["  "], [""] * 9, *rows[3:]]),
    "long rows": lambda write, rows: write([rows[0], *([*row, "", ""] for row in rows[1:])]),
    "short rows": lambda write, rows: write([[*rows[0], "remark"], *rows[1:]]),
    "reversed": lambda write, rows: write([row[::-1] for row in rows]),
    "line break": lambda write, rows: write(
        [["a\nb", *r] if i else ["", *r] for i, r in enumerate(rows)]
    ),
    "stray quotes": lambda write, rows: "".join(f'{write([row])[:-1]},2" x\n' for row in rows),
    "gzip": lambda write, rows: gzip.compress(write(rows).encode()),
    "bzip2": lambda write, rows: bz2.compress(write(rows).encode()),
    "xz": lambda write, rows: lzma.compress(write(rows).encode()),
    "tar": lambda write, rows: tarred(write(rows).encode()),
    "zips in zips": lambda write, rows: zipped(a=zipped(b=zipped(c=write(rows)))),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_form(town, clean, form):
    trips = town.write("t [1].dat", FORMS[form](town.text, by_name(town)))
    stations = town.write("s.dat", FORMS[form](town.text, town.STATIONS))
    city, report = town.fit(trips, stations=stations)
    assert (city.fingerprint, report.dropped, report.warnings) == (clean, {}, [])


@pytest.mark.parametrize("form", ["utf-16", "crlf", "cr", "cp1252", "line break"])
def test_rows_survive_the_edges_of_blocks(town, clean, monkeypatch, form):
    monkeypatch.setattr(decoding, "HEAD_BYTES", 1001)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 2003)
    if form == "line break":  # Rows of two lines, among rows of one.
        rows = [["a\nb" if i % 5 == 4 else "", *row] for i, row in enumerate(by_name(town))]
        content = town.text(rows)
    else:
        content = FORMS[form](town.text, by_name(town))
    city, report = town.fit(town.write("t.csv", content))
    assert (city.fingerprint, report.dropped) == (clean, {})


@pytest.mark.parametrize("writer", ["write_parquet", "write_excel", "write_json"])
@pytest.mark.parametrize("split", [False, True])
def test_typed_tables(town, clean, writer, split):
    frame = pl.read_csv(town.write_trips(), try_parse_dates=True)
    frame = frame.with_columns(pl.col("end_station_id").cast(pl.Float64))
    if split:
        times = pl.col("start_time", "end_time")
        frame = frame.with_columns(times.dt.date().name.replace("time", "date"), times.dt.time())
    getattr(frame, writer)(path := town.folder / "typed.xlsx")
    assert town.fit(path)[0].fingerprint == clean


def test_another_code_page(town):
    rows = [town.STATIONS[0], ("1", "Арбат", *town.STATIONS[1][2:]), *town.STATIONS[2:]]
    stations = town.write("s.csv", town.text(rows).encode("cp1251"))
    assert "--encoding" in " ".join(town.fit(stations=stations)[1].notes)
    assert town.fit(stations=stations, encoding="cp1251")[0].names[0] == "Арбат"


def test_utf_8_is_still_read_beside_a_named_code_page(town, clean):
    trips = town.write("t.csv", town.text(by_name(town)).encode("cp850"))
    assert town.fit(trips, encoding="cp850")[0].fingerprint == clean


def test_an_endless_line_is_refused(town, monkeypatch):
    monkeypatch.setattr(decoding, "LONGEST_LINE", 1000)
    with pytest.raises(InputError, match="it has no line ends"):
        town.fit(town.write("t.csv", "1," * decoding.HEAD_BYTES))


def test_an_unclosed_quote_costs_one_row(town):
    lines = town.write_trips().read_text().splitlines(keepends=True)
    lines[5] = '"' + lines[5]
    _, report = town.fit(town.write("t.csv", "".join(lines)))
    assert (report.rows_read, report.dropped) == (560, {"unreadable time": 1})


def test_a_folder_with_litter_and_its_own_station_list(town, clean):
    week = town.text([town.HEADER, *town.trips[:280]])
    town.write("in/a.zip", zipped(**{"a.csv": week, "__MACOSX/._a.csv": "x", "README": "Hello"}))
    town.write_trips(town.trips[280:], "in/deep/b.csv")
    town.write_trips([], "in/c.csv")
    town.write("in/list.csv", town.STATIONS)
    town.write("in/.DS_Store", b"\0\1")
    city, report = town.fit(town.folder / "in", stations=())
    assert city.fingerprint == clean
    assert len(report.warnings) == 2
    assert "README" in report.warnings[0] and "c.csv has a header but no" in report.warnings[1]


def test_archives_write_only_to_a_temporary_folder(town, clean, monkeypatch):
    (scratch := town.folder / "a" / "scratch").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    halves = (town.text([town.HEADER, *town.trips[i::2]]) for i in (0, 1))
    names = "../../escaped.csv", str(town.folder / "absolute.csv")
    path = town.write("t.zip", zipped(**dict(zip(names, halves, strict=True))))
    before = set(town.folder.rglob("*"))
    assert town.fit(path)[0].fingerprint == clean
    assert set(town.folder.rglob("*")) == before


def test_archive_limits(town, monkeypatch):
    content = town.write_trips().read_bytes()
    with pytest.raises(InputError, match="nested 3 deep"):
        town.fit(town.write("t.zip", zipped(a=zipped(b=zipped(c=zipped(d=content))))))
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", len(content) - 1)
    for packed in (zipped(a=content), gzip.compress(content), tarred(content)):
        with pytest.raises(InputError, match="GB unpacked"):
            town.fit(town.write("t.zip", packed))


@settings(suppress_health_check=list(HealthCheck))
@given(st.data())
def test_damage_gives_a_city_or_a_message(town, data):
    content = town.write_trips(town.trips[:20]).read_bytes()
    parquet, workbook = io.BytesIO(), io.BytesIO()
    pl.read_csv(content).write_parquet(parquet)
    pl.read_csv(content).write_excel(workbook)
    forms = [content, gzip.compress(content), zipped(a=content), workbook.getvalue()]
    form = [*forms, parquet.getvalue()][data.draw(st.integers(0, 4))]
    at = len(form) * data.draw(st.integers(0, 99)) // 100
    rest = form[at + 3 :] if data.draw(st.booleans()) else b""
    try:
        _, report = town.fit(town.write("bad", form[:at] + data.draw(st.binary(max_size=3)) + rest))
    except InputError as error:
        assert "bad" in str(error)
    else:
        assert report.trips_used <= 20
