"""HTTP with retries: small documents, S3 listings, and large files that resume."""

import hashlib
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import Any, TypeVar
from urllib import request
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from bikeshare_env import __version__
from bikeshare_env.errors import InputError
from bikeshare_env.files import write_text
from bikeshare_env.limits import MAX_UNPACKED_BYTES

RETRY = Retry(
    total=3,
    backoff_factor=1.25,  # Pauses of 0, 2.5 and 5 seconds.
    status_forcelist=[408, 429, *range(500, 600)],
    retry_after_max=sys.maxsize,  # A long wait is reported in full.
)
LONGEST_PAUSE = 120  # A server that asks for more is left until another run.
TIMEOUT_SECONDS = 30
_LARGEST_DOCUMENT = 1 << 26

T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    """A file in a bucket's listing."""

    key: str
    size: int
    etag: str


def same_server(a: str, b: str) -> bool:
    return urlsplit(a).netloc.casefold() == urlsplit(b).netloc.casefold()


class _StayOnServer(request.HTTPRedirectHandler):
    def redirect_request(self, asked: request.Request, *answer: Any) -> request.Request | None:
        if not same_server(asked.full_url, target := answer[-1]):
            answer[0].close()
            raise InputError(f"{asked.full_url} redirects to {target!r}, which is off the mirror")
        return super().redirect_request(asked, *answer)


def _open(url: str, mirror: bool, headers: dict[str, str] | None = None) -> HTTPResponse:
    """The answer to a GET. A `mirror` may not redirect to another server."""
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"{url!r} is not an http or https address")
    headers = {"User-Agent": f"bikeshare-env/{__version__}", **(headers or {})}
    opener = request.build_opener(_StayOnServer if mirror else request.HTTPRedirectHandler)
    response: HTTPResponse = opener.open(
        request.Request(url, headers=headers), timeout=TIMEOUT_SECONDS
    )
    return response


def _retry(url: str, attempt: Callable[[], T], progress: Callable[[], int] = int) -> T:
    """Try until it works. An attempt that adds to `progress` does not count against the limit.

    urllib3's own loop ends once the headers have come, but it is mostly the body that breaks.
    """
    retry = RETRY
    furthest = progress()
    while True:
        try:
            return attempt()
        except InputError:
            raise
        except (OSError, HTTPException, ParseError, ValueError) as error:
            if progress() > furthest:
                retry = RETRY
                furthest = progress()
            retry = _wait_after(error, retry, url)


def _wait_after(error: Exception, retry: Retry, url: str) -> Retry:
    """Wait until the next attempt is due, and return the attempts that are left, or give up."""
    failure = f"could not download {url}: {error}"
    asked = 0.0
    if isinstance(error, HTTPError):
        error.close()
        with suppress(InvalidHeader):
            asked = retry.parse_retry_after(error.headers.get("Retry-After", "0"))
        if asked > LONGEST_PAUSE:
            raise InputError(
                f"{failure}. The server asks for a wait of {asked:,.0f} seconds; "
                "run the same command then, and it resumes"
            ) from error
        if not retry.is_retry("GET", error.code):
            raise InputError(failure) from error
    try:
        retry = retry.increment(error=error)
    except MaxRetryError:
        raise InputError(failure) from error
    time.sleep(max(retry.get_backoff_time(), asked))
    return retry


def fetch(url: str, parse: Callable[[bytes], T], mirror: bool) -> T:
    """A small document, parsed. One that is cut short, or will not parse, is fetched again."""

    def attempt() -> T:
        with _open(url, mirror) as response:
            body = response.read(_LARGEST_DOCUMENT)
            if response.length:
                raise ValueError("the answer was cut short")
        return parse(body)

    return _retry(url, attempt)


def list_bucket(url: str, prefix: str, mirror: bool) -> list[Entry]:
    """Every page of an S3 listing."""
    entries: dict[str, Entry] = {}
    page: dict[str, str] = {}
    seen = []
    while True:
        seen.append(page)
        query = urlencode({"list-type": 2, "prefix": prefix, **page})
        root, found = fetch(f"{url}?{query}", _parse_listing, mirror)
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


def save(url: str, entry: Entry, path: Path, advance: Callable[[int], None], mirror: bool) -> None:
    """Fetch a listed file. It appears at `path` only when whole; a broken transfer resumes."""
    if entry.size > MAX_UNPACKED_BYTES:
        raise InputError(f"{url} is past the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB")
    partial = _Partial(entry, path.parent, advance)

    def attempt() -> None:
        with _open(url, mirror, partial.headers()) as response:
            partial.receive(response)

    advance(partial.size())
    _retry(url, attempt, partial.size)
    partial.path.replace(path)
    partial.discard()


class _Partial:
    """The bytes of a file held so far, and the tag that the server gave their version."""

    def __init__(self, entry: Entry, folder: Path, advance: Callable[[int], None]) -> None:
        self.entry = entry
        self.advance = advance
        # A file may be replaced before its listing is, so neither this name nor the tag is enough.
        self.path = folder / f".{hashlib.sha256(repr(entry).encode()).hexdigest()[:16]}.partial"
        self.tag_file = self.path.with_suffix(".tag")

    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def tag(self) -> str:
        return self.tag_file.read_text("utf-8") if self.tag_file.exists() else ""

    def discard(self) -> None:
        self.advance(-self.size())
        self.path.unlink(missing_ok=True)
        self.tag_file.unlink(missing_ok=True)

    def headers(self) -> dict[str, str]:
        """Ask for the rest, provided that the file is still the same."""
        if not 0 < self.size() < self.entry.size:
            return {}
        headers = {"Range": f"bytes={self.size()}-", "If-Range": self.tag() or self.entry.etag}
        return {name: value for name, value in headers.items() if value}

    def receive(self, response: HTTPResponse) -> None:
        sent = response.headers.get("Content-Range", "bytes 0-")
        tag = _tag_of(response)
        changed = tag and self.tag() not in (tag, "")  # Some servers ignore If-Range.
        if changed or not self.size() or not sent.startswith(f"bytes {self.size()}-"):
            self.discard()
            if not sent.startswith("bytes 0-"):
                raise ValueError("the file changed while it was fetched")
            write_text(self.tag_file, tag)
        with self.path.open("ab") as file:
            while file.tell() <= self.entry.size and (block := response.read1(1 << 20)):
                self.advance(file.write(block))
        if (size := self.size()) != self.entry.size:
            if size > self.entry.size or not response.length:  # Not cut short, but another file.
                self.discard()
            raise ValueError(f"received {size:,} bytes of {self.entry.size:,}")


def _tag_of(response: HTTPResponse) -> str:
    """What tells this version of a file from others. If-Range may not carry a weak ETag."""
    etag = response.headers.get("ETag", "")
    return etag if etag.startswith('"') else response.headers.get("Last-Modified", "")
