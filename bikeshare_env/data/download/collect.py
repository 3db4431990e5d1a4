"""An operator's trip files for a range of days, and its station feed, into one folder."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from urllib.parse import quote, urljoin, urlsplit

from bikeshare_env.data.download import transfer
from bikeshare_env.data.download.catalogue import Operator, choose, span_of
from bikeshare_env.data.files import feeds
from bikeshare_env.data.files.meanings import STATION_MEANINGS, recognise
from bikeshare_env.data.log import some
from bikeshare_env.data.times.periods import Span
from bikeshare_env.errors import InputError
from bikeshare_env.files import atomic_write
from bikeshare_env.progress import progress_bar
from bikeshare_env.wording import count


@dataclass
class Downloaded:
    """Paths of the `trips` and `stations` files, and those trips that were `cached` already."""

    trips: list[str] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    cached: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fill_folder(
    operator: Operator, wanted: Span, folder: Path, progress: bool = False
) -> Downloaded:
    """Fetch what `folder` lacks. The station feed is always fetched anew, as it changes."""
    result = Downloaded()
    entries = _plan(operator, wanted, result.warnings)
    folder.mkdir(parents=True, exist_ok=True)
    for entry in entries:
        # The server's name for a file is never used as a path.
        path = folder / re.sub(r"[^\w .-]|^\.", "_", entry.key.rpartition("/")[2], flags=re.A)
        result.trips.append(str(path))
        if path.is_file() and path.stat().st_size == entry.size:
            result.cached.append(str(path))
            continue
        with progress_bar(f"{path.name} (bytes)", entry.size, progress) as advance:
            transfer.save(operator.files + quote(entry.key), entry, path, advance, operator.mirror)
    _save_feeds(operator, folder, result)
    return result


def _plan(operator: Operator, wanted: Span, warnings: list[str]) -> list[transfer.Entry]:
    listed = transfer.list_bucket(operator.listing, operator.prefix, operator.mirror)
    entries = {e.key: e for e in listed if re.fullmatch(operator.keys, e.key, re.I)}
    keys, missing = choose(entries, wanted)
    if not keys:
        days: list[date] = [day for key in entries for day in span_of(key) or ()]
        have = f"files run from {min(days)} to {max(days)}" if days else "it lists no trip files"
        raise InputError(f"{operator.listing} has no trips from {wanted[0]} to {wanted[1]}: {have}")
    if missing:
        warnings.append(f"no file covers {count(len(missing), 'day')}: {some(sorted(missing))}")
        if undated := [key for key in entries if not span_of(key)]:
            warnings.append(f"skipped files whose names give no dates: {some(undated)}")
    return [entries[key] for key in keys]


def _save_feeds(operator: Operator, folder: Path, result: Downloaded) -> None:
    """Save the station list, and for GBFS its status. An earlier copy may stand in for either."""
    url = operator.feed
    gbfs = url.endswith("gbfs.json")
    names = ["station_information.json", "station_status.json"] if gbfs else ["stations.xml"]
    urls: dict[str, str] = {} if gbfs else {names[0]: url}
    for name in names:
        path = folder / name
        try:
            urls = urls or transfer.fetch(url, _gbfs_urls, operator.mirror)
            if name not in urls:
                raise InputError(f"{url} does not name a {path.stem} feed")
            address = urljoin(url, urls[name])
            if operator.mirror and not transfer.same_server(address, url):
                address = urljoin(url, name)  # A copied gbfs.json still names the operator.
            body = transfer.fetch(address, _checker(name), operator.mirror)
            with atomic_write(path) as file:
                file.write(body)
        except InputError as error:
            if name == names[0] and not path.exists():
                raise InputError(f"{error}. The trip files are in {folder}") from error
            result.warnings.append(f"{error}{'; the earlier copy stays' if path.exists() else ''}")
        if path.exists():
            result.stations.append(str(path))


def _gbfs_urls(body: bytes) -> dict[str, str]:
    try:
        data = json.loads(body)["data"]
        listed = (data if "feeds" in data else data.get("en") or next(iter(data.values())))["feeds"]
        return {f"{feed['name']}.json": urlsplit(str(feed["url"])).geturl() for feed in listed}
    except (AttributeError, LookupError, StopIteration, TypeError) as error:
        raise ValueError("the answer is not a GBFS list of feeds") from error


def _checker(name: str) -> Callable[[bytes], bytes]:
    def check(body: bytes) -> bytes:
        try:
            lists = feeds.read_feed(name, body.decode("utf-8-sig", "replace"))
        except InputError as error:
            raise ValueError(error) from error
        if not any("id" in recognise(list(rows[0]), [], STATION_MEANINGS, {}) for rows in lists):
            raise ValueError("the answer lists no stations")
        return body

    return check
