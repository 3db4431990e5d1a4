"""HTTP with retries: small documents, S3 listings, and large files that resume."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import TypeVar
from urllib import request
from urllib.error import HTTPError
from urllib.parse import urlencode
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from bikeshare_env import __version__
from bikeshare_env.errors import InputError
from bikeshare_env.limits import MAX_UNPACKED_BYTES

PAUSES = (0.5, 2.0, 5.0)  # Seconds before each retry.
TIMEOUT_SECONDS = 30
_LARGEST_DOCUMENT = 1 << 26

T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    """A file in a bucket's listing."""

    key: str
    size: int
    etag: str


def _open(url: str, headers: dict[str, str] | None = None) -> HTTPResponse:
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"{url!r} is not an http or https address")
    headers = {"User-Agent": f"bikeshare-env/{__version__}", **(headers or {})}
    response: HTTPResponse = request.urlopen(
        request.Request(url, headers=headers), timeout=TIMEOUT_SECONDS
    )
    return response


def _retry(url: str, attempt: Callable[[], T], progress: Callable[[], int] = int) -> T:
    """Try until it works. An attempt that adds to `progress` does not count against the limit."""
    failures, best = 0, progress()
    while True:
        try:
            return attempt()
        except InputError:
            raise
        except (OSError, HTTPException, ParseError, ValueError) as error:
            if isinstance(error, HTTPError):
                error.close()
            refused = (
                isinstance(error, HTTPError) and error.code < 500 and error.code not in (408, 429)
            )
            if progress() > best:
                failures, best = 0, progress()
            if refused or failures == len(PAUSES):
                raise InputError(f"could not download {url}: {error}") from error
            time.sleep(PAUSES[failures])
            failures += 1


def fetch(url: str, parse: Callable[[bytes], T]) -> T:
    """A small document, parsed. One that is cut short, or will not parse, is fetched again."""

    def attempt() -> T:
        with _open(url) as response:
            body = response.read(_LARGEST_DOCUMENT)
            if response.length:
                raise ValueError("the answer was cut short")
        return parse(body)

    return _retry(url, attempt)


def list_bucket(url: str, prefix: str) -> list[Entry]:
    """Every page of an S3 listing."""
    entries: dict[str, Entry] = {}
    page: dict[str, str] = {}
    seen = []
    while True:
        seen.append(page)
        query = urlencode({"list-type": 2, "prefix": prefix, **page})
        root, found = fetch(f"{url}?{query}", _parse_listing)
        entries |= {entry.key: entry for entry in found}
        if root.findtext("{*}IsTruncated", "").strip().lower() != "true":
            break
        if token := root.findtext("{*}NextContinuationToken"):
            page = {"continuation-token": token}
        else:  # The older form of paging.
            page = {"marker": root.findtext("{*}NextMarker") or max(entries, default="")}
        if page in seen or len(seen) >= 1000:
            raise InputError(f"the listing at {url} does not end")
    return list(entries.values())


def _parse_listing(body: bytes) -> tuple[Element, list[Entry]]:
    root = ElementTree.fromstring(body)
    if not root.tag.endswith("ListBucketResult"):
        raise ValueError("the answer is not a listing of files")
    tags = "{*}Key", "{*}Size", "{*}ETag"
    rows = ([item.findtext(tag, "") for tag in tags] for item in root.iterfind("{*}Contents"))
    return root, [Entry(key, int(size), etag) for key, size, etag in rows]


def save(url: str, entry: Entry, path: Path, advance: Callable[[int], None]) -> None:
    """Fetch a listed file. It appears at `path` only when whole; a broken transfer resumes."""
    if entry.size > MAX_UNPACKED_BYTES:
        raise InputError(f"{url} is past the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB")
    # Named for the version, so that bytes of a file since replaced are never resumed.
    version = hashlib.sha256(repr(entry).encode()).hexdigest()[:16]
    partial = path.with_name(f".{version}.partial")

    def held() -> int:
        return partial.stat().st_size if partial.exists() else 0

    def attempt() -> None:
        have = held() if held() < entry.size else 0
        with _open(url, {"Range": f"bytes={have}-"} if have else None) as response:
            resumed = response.headers.get("Content-Range", "").startswith(f"bytes {have}-")
            advance(0 if have and resumed else -held())
            with partial.open("ab" if have and resumed else "wb") as file:
                while file.tell() <= entry.size and (block := response.read1(1 << 20)):
                    advance(file.write(block))
            broken = bool(response.length) and held() < entry.size
        if (size := held()) != entry.size:
            if not broken:  # A whole answer of the wrong size is some other file.
                advance(-size)
                partial.unlink()
            raise ValueError(f"received {size:,} bytes of {entry.size:,}")

    advance(held())
    _retry(url, attempt, held)
    partial.replace(path)
