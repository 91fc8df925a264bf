"""Serves the page and its files. They hold no data, so they need no key."""

import gzip
from dataclasses import dataclass
from functools import cache, lru_cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).with_name("static")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_CONTENT_SECURITY_POLICY = (
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly writes its own styles,
    "img-src 'self' data: blob:",  # and paints maps and exported pictures in the page.
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'self'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_CONTENT_SECURITY_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",  # Kept, but checked by its ETag, so that an upgrade never mixes old and new modules.
    "Vary": "Accept-Encoding",
}


@dataclass(frozen=True)
class _Content:
    """A static file, ready to be served plain or compressed."""

    plain: bytes
    zipped: bytes
    etag: str


@router.api_route("/", methods=["GET", "HEAD"])
def read_dashboard(request: Request) -> Response:
    """Serves the dashboard's page."""
    return _reply(request, _STATIC / "index.html")


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def read_static_file(name: str, request: Request) -> Response:
    """Serves one of the dashboard's scripts, styles or pictures."""
    if name not in _paths():
        raise HTTPException(404)
    return _reply(request, _paths()[name])


@cache
def _paths() -> dict[str, Path]:
    """Return the files that may be served, by name."""
    bundled = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
    return bundled | {"plotly.min.js": Path(str(files("plotly") / "package_data" / "plotly.min.js"))}


@lru_cache(maxsize=128)
def _content(path: Path, _modified: int) -> _Content:
    """Read and compress a file. `_modified` is only part of the cache's key, so that an edited file is read again."""
    plain = path.read_bytes()
    return _Content(plain, gzip.compress(plain, 6), f'W/"{sha256(plain).hexdigest()[:20]}"')


def _reply(request: Request, path: Path) -> Response:
    content = _content(path, path.stat().st_mtime_ns)
    headers = _HEADERS | {"ETag": content.etag}
    media_type = _MEDIA_TYPES[path.suffix]
    if content.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(content.zipped, headers=headers | {"Content-Encoding": "gzip"}, media_type=media_type)
    return Response(content.plain, headers=headers, media_type=media_type)
