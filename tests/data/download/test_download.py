"""`bikeshare download`, against a loopback server that pages its listings and breaks transfers."""

import io
import json
import threading
import time
import zipfile
import zlib
from collections import defaultdict
from datetime import date, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest

from bikeshare_env.data.download import transfer
from bikeshare_env.data.download.catalogue import choose, span_of
from bikeshare_env.data.download.transfer import RETRY
from bikeshare_env.data.times.periods import date_range

JANUARY = "202401-divvy-tripdata.zip"


class Bucket(BaseHTTPRequestHandler):
    """Serves `server.files`, two keys to a page. `server.faults[key]` spoils the next answers."""

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        key, wanted = unquote(url.path[1:]), self.headers["Range"]
        server.requests.append((key, wanted))
        server.last_asked = self.path
        fault = server.faults[key].pop(0) if server.faults[key] else None
        body = server.files.get(key) if key else self.listing(dict(parse_qsl(url.query)))
        if isinstance(fault, tuple):
            return self.answer(*fault)
        if body is None or isinstance(fault, int):
            return self.send_error(fault or 404)
        body = b"<html>Please log in</html>" if fault == "other" else body
        headers = {server.tag: f'"{zlib.crc32(body)}"'} if server.tag else {}
        changed = server.if_range and self.headers["If-Range"] not in (None, *headers.values())
        first = int(wanted[6:-1]) if wanted and server.ranges and not changed else 0
        if first:
            headers["Content-Range"] = f"bytes {first}-{len(body) - 1}/{len(body)}"
        self.answer(206 if first else 200, headers | {"Content-Length": len(body) - first})
        self.wfile.write(body[first : first + 100 if fault == "cut" else None])

    def answer(self, code, headers):
        self.send_response(code)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def listing(self, query):
        after = query.get("continuation-token" if self.server.tokens else "marker", "")
        keys = sorted(
            k for k in self.server.files if k > after and k.startswith(query.get("prefix", ""))
        )
        xml = f"<IsTruncated>{str(len(keys) > 2).lower()}</IsTruncated>"
        for key in keys[:2]:
            xml += (
                f"<Contents><Key>{key}</Key><Size>{len(self.server.files[key])}</Size></Contents>"
            )
        if self.server.tokens and keys[2:]:
            xml += f"<NextContinuationToken>{keys[1]}</NextContinuationToken>"
        space = "http://s3.amazonaws.com/doc/2006-03-01/"
        return f'<ListBucketResult xmlns="{space}">{xml}</ListBucketResult>'.encode()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(town, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(transfer, "RETRY", transfer.RETRY.new(backoff_factor=0))
    monkeypatch.chdir(town.folder)
    with HTTPServer(("127.0.0.1", 0), Bucket) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requests, server.faults = [], defaultdict(list)
        server.tokens = server.ranges = server.if_range = True
        server.tag = None
        server.files = {f"2023{month:02}-divvy-tripdata.zip": b"old" for month in range(1, 6)}
        for key, trips in (
            (JANUARY, town.trips),
            ("202402-divvy-tripdata.zip", town.ride(datetime(2024, 2, 5), 7)),
        ):
            with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
                archive.writestr("trips.csv", town.text([town.HEADER, *trips]))
            server.files[key] = file.getvalue()
        keys = "station_id", "name", "lat", "lon", "capacity", "num_bikes_available"
        rows = [list(zip(keys, row, strict=True)) for row in town.STATIONS[1:]]
        feeds = {
            "station_information": [dict(row[:5]) for row in rows],
            "station_status": [dict(row[::5]) for row in rows],
        }
        for name, stations in feeds.items():
            server.files[name] = json.dumps({"data": {"stations": stations}}).encode()
        listed = [{"name": name, "url": f"{server.url}/{name}"} for name in feeds]
        server.files["gbfs.json"] = json.dumps({"data": {"en": {"feeds": listed}}}).encode()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def download(server, bikeshare):
    def run(*arguments, operator="divvy", first="2024-01"):
        return bikeshare(
            "download", operator, "--base-url", server.url, "--from", first, *arguments
        )

    return run


@pytest.mark.parametrize("tokens", [True, False])
def test_two_commands_from_nothing_to_a_city(server, download, bikeshare, clean, tokens):
    from bikeshare_env.city import load_city

    server.tokens = tokens
    failure, out, err = download()
    assert not failure and "data-license-agreement" in err and f"{JANUARY} (bytes)" in err
    assert [key for key, _ in server.requests].count("") == 5
    assert not bikeshare(*out.split("Next: bikeshare ")[1].split())[0]
    assert load_city("divvy.npz").fingerprint == clean


def test_the_folder_is_a_cache(server, download, town):
    download()
    server.requests.clear()
    server.faults["station_information"] = [404]
    _, out, err = download("--to", "2024-03-02", "--json")
    result = json.loads(out)
    assert (len(result["trips"]), len(result["stations"]), len(result["cached"])) == (2, 2, 1)
    assert (JANUARY, None) not in server.requests
    assert "no file covers 2 days" in err and "the earlier copy stays" in err
    town.write(f"divvy/{JANUARY}", "damaged")
    download()
    assert (town.folder / "divvy" / JANUARY).read_bytes() == server.files[JANUARY]


@pytest.mark.parametrize("ranges", [True, False])
def test_broken_transfers_are_retried(server, download, town, ranges):
    server.ranges = ranges
    server.faults |= {"": [503, "cut"], "station_status": ["other", "cut"]}
    server.faults[JANUARY] = [500, "other", *["cut"] * (6 if ranges else 2)]
    assert not download()[0]
    assert (town.folder / "divvy" / JANUARY).read_bytes() == server.files[JANUARY]
    assert (JANUARY, "bytes=600-" if ranges else "bytes=100-") in server.requests
    assert len(list((town.folder / "divvy").iterdir())) == 3


def test_a_failed_transfer_leaves_no_file_and_resumes_later(server, download, town):
    server.faults[JANUARY] = ["cut", 503, 503, 503]
    assert "could not download" in download()[0]
    assert not (town.folder / "divvy" / JANUARY).exists()
    server.requests.clear()
    assert not download()[0] and (JANUARY, "bytes=100-") in server.requests
    assert (town.folder / "divvy" / JANUARY).read_bytes() == server.files[JANUARY]


@pytest.mark.parametrize("tag", ["ETag", "Last-Modified"])
@pytest.mark.parametrize("if_range", [True, False])
def test_a_replaced_file_is_not_spliced(server, download, town, tag, if_range):
    server.tag, server.if_range = tag, if_range
    server.faults[JANUARY] = ["cut", 404]
    assert download()[0]
    server.files[JANUARY] = server.files[JANUARY][::-1]
    server.requests.clear()
    assert not download()[0]
    assert (town.folder / "divvy" / JANUARY).read_bytes() == server.files[JANUARY]
    # A server that heeds If-Range sends the new file at once.
    asked = [wanted for key, wanted in server.requests if key == JANUARY]
    assert asked == (["bytes=100-"] if if_range else ["bytes=100-", None])


def test_retry_after_is_heeded(server, download, monkeypatch):
    pauses = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=pauses.append))
    in_a_minute = formatdate(time.time() + 60)
    server.faults[""] = [(429, {"Retry-After": 7})]
    server.faults[JANUARY] = [(503, {"Retry-After": when}) for when in (in_a_minute, "?")]
    assert not download()[0] and pauses == [7, pytest.approx(50, abs=10), 0]
    server.faults[""] = [(429, {"Retry-After": 86_400})]
    assert "a wait of 86,400 seconds" in download()[0]


def test_three_retries_wait_ever_longer(server, download, monkeypatch):
    pauses = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=pauses.append))
    monkeypatch.setattr(transfer, "RETRY", RETRY)
    server.faults[JANUARY] = [500, 408, 429, 502]
    assert "HTTP Error 502" in download()[0] and pauses == [0, 2.5, 5]


def test_a_proxy_in_the_environment_is_used(server, monkeypatch):
    # The one loopback server is both, and tells a proxy's requests by their whole address.
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", server.url)
    url = f"{server.url}/gbfs.json"
    assert transfer.fetch(url, bytes, mirror=True) == server.files["gbfs.json"]
    assert server.last_asked == url


def test_a_mirror_is_never_left(server, download, town):
    # The same loopback server under another name stands for the operator's.
    elsewhere = server.url.replace("127.0.0.1", "localhost")
    server.files["gbfs.json"] = server.files["gbfs.json"].replace(b"127.0.0.1", b"localhost")
    assert "station_information.json" in download()[0]
    for name in ("station_information", "station_status"):
        server.files[f"{name}.json"] = server.files[name]
    assert not download()[0]
    server.faults[""] = [(302, {"Location": f"{elsewhere}/station_status"})]
    assert "off the mirror" in download()[0]
    assert not {"station_information", "station_status"} & {key for key, _ in server.requests}


def test_a_refusal_is_not_retried(server, download):
    server.faults[JANUARY] = [403]
    assert "403" in download()[0] and server.requests.count((JANUARY, None)) == 1


def test_tfl_names_stay_inside_the_folder(server, download, town):
    name = "1. Journey Data Extract 08Jan-21Jan 24.csv"
    server.files[f"usage-stats/../../{name}"] = town.write_trips().read_bytes()
    server.files["livecyclehireupdates.xml"] = b"<stations><station><id>1</id></station></stations>"
    assert not download("-o", "a/b", operator="tfl", first="2024-01-10")[0]
    assert {path.name for path in (town.folder / "a").rglob("*")} == {"b", name, "stations.xml"}


def test_citi_bike_is_apart_from_jersey_city(server, download):
    server.files = {k: v for k, v in server.files.items() if "divvy" not in k}
    names = {"citibike": "202401-citibike-tripdata.zip", "citibike-jc": "JC-202401-citbike.csv.zip"}
    server.files |= dict.fromkeys(names.values(), b"trips")
    for operator, name in names.items():
        (path,) = json.loads(download("--json", operator=operator)[1])["trips"]
        assert path.endswith(name)


def test_mistakes(server, download):
    assert "did you mean 'divvy'" in download(operator="divy")[0]
    assert "is after" in download("--to", "2023")[0]
    assert "not a date" in download(first="01/02/2024")[0]
    assert server.requests == []
    assert "files run from 2023-01-01 to 2024-02-29" in download(first="2019")[0]


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("usage-stats/01aJourneyDataExtract10Jan16-23Jan16.csv", "2016-01-10", "2016-01-23"),
        ("444JourneyDataExtract17May2026-31May2026.csv", "2026-05-17", "2026-05-31"),
        ("1. Journey Data Extract 04Jan-31Jan 12.csv", "2012-01-04", "2012-01-31"),
        ("9 Journey Data Extract 28Dec-3June13.csv", "2012-12-28", "2013-06-03"),
        ("02aJourneyDataExtract07Fe16-20Feb2016.csv", "2016-02-07", "2016-02-20"),
        ("cyclehireusagestats-2012.zip", "2012", "2012"),
        ("2015TripDatazip.zip", "2015", "2015"),
        ("JC-202402-citibike-tripdata.csv.zip", "2024-02-01", "2024-02-29"),
        ("Divvy_Trips_2019_Q2.zip", "2019-04", "2019-06"),
        ("Divvy_Trips_2015-Q1Q2.zip", "2015-01", "2015-06"),
        ("Divvy_Stations_Trips_2013.zip", "2013-01-01", "2013-12-31"),
    ],
)
def test_days_in_a_name(name, first, last):
    assert span_of(name) == date_range(first, last)


def test_no_day_is_fetched_twice():
    keys = ["2023-x.zip", "202312-x.zip", "202312-x.csv.zip", "202401-x.zip", "index.html"]
    assert choose(keys, date_range("2023-12", "2023-12")) == (["202312-x.csv.zip"], set())
    chosen = choose(keys, date_range("2023-11", "2024-02-01"))
    assert chosen == (["2023-x.zip", "202401-x.zip"], {date(2024, 2, 1)})
