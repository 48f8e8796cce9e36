"""A flat folder of objects behind a URL, through obstore. No message from here holds a credential."""

import base64
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from shaderbuild.cache.bundles import LARGEST_OBJECT
from shaderbuild.deadline import TooLate, all_by

T = TypeVar("T")

SCHEMES = ("https", "http", "s3", "file")
_AWS_CREDENTIALS = ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")
_CAUSES = {
    r"timed out|timedout": "it did not answer in time",
    r"\b401 unauthorized|\b403 forbidden|permission denied": "it refused access",
    r"no space left|\b507 insufficient|\b413 payload|quota": "it is full",
    r"connection refused|dns error|\bconnect\b|error sending request": "it cannot be reached",
    r"canonicalize|no such file|not a directory|file exists": "there is no such folder",
}


class RemoteFault(Exception):
    """The message is the cause alone, to follow a colon."""


def shown(url: str) -> str:
    """Without the parts that can hold a secret."""
    scheme, separator, rest = url.partition("://")
    return scheme + separator + re.split(r"[?#]", rest.rpartition("@")[2])[0] if separator else "that was named"


class Remote:
    """For one exchange, all of which must be over within `seconds`. Its methods raise only `RemoteFault`."""

    def __init__(self, url: str, seconds: float, while_waiting: Callable[[], None], *, may_create: bool) -> None:
        self._seconds = seconds
        self._deadline = time.monotonic() + seconds
        self._while_waiting = while_waiting
        (self._store,) = self._all([lambda: _open(url, seconds, os.environ, may_create)])

    def get(self, names: Sequence[str]) -> list[bytes | None]:
        """None for one that is not there."""
        return self._all([partial(self._get, name) for name in names])

    def put(self, name: str, data: bytes) -> None:
        self._all([lambda: self._store.put(name, data, use_multipart=False)])

    def _get(self, name: str) -> bytes | None:
        try:
            found = self._store.get(name)
        except FileNotFoundError:
            return None
        data = bytearray()
        for chunk in found.stream(2**20):
            data += chunk
            if len(data) > LARGEST_OBJECT:
                raise RemoteFault("it holds an object that is too large")
        return bytes(data)

    def _all(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """Not even a folder is sure to answer."""
        try:
            return all_by(self._deadline, calls, self._while_waiting)
        except TooLate:
            raise RemoteFault(f"it did not answer within {self._seconds:g} s") from None
        except Exception as error:
            raise RemoteFault(_cause(error)) from None


def _open(url: str, seconds: float, environ: Mapping[str, str], may_create: bool) -> Any:
    try:
        from obstore.store import HTTPStore, LocalStore, S3Store
    except ImportError:
        raise RemoteFault("it needs an extra: in a clone of shaderbuild, pip install '.[remote]'") from None

    parts = urlsplit(url)
    if parts.scheme == "file":
        from urllib.request import url2pathname

        host = "" if parts.netloc in ("", "localhost") else f"//{parts.netloc}"
        return LocalStore(url2pathname(host + parts.path), mkdir=may_create)
    limit = timedelta(seconds=seconds)
    retries: Any = {"max_retries": 2, "retry_timeout": limit}
    options: Any = {"timeout": limit, "connect_timeout": limit}
    if parts.scheme == "s3":
        endpoint = environ.get("AWS_ENDPOINT_URL_S3") or environ.get("AWS_ENDPOINT_URL") or environ.get("AWS_ENDPOINT")
        # Without credentials, obstore would ask the network for a cloud machine's.
        config: Any = {"skip_signature": not any(map(environ.get, _AWS_CREDENTIALS))}
        config |= {"endpoint": endpoint} if endpoint else {}
        options["allow_http"] = (endpoint or "").startswith("http://")
        prefix = unquote(parts.path).strip("/") or None
        return S3Store(parts.hostname, prefix=prefix, config=config, client_options=options, retry_config=retries)
    options["allow_http"] = parts.scheme == "http"
    user = environ.get("SHADERBUILD_REMOTE_USER") or unquote(parts.username or "")
    password = environ.get("SHADERBUILD_REMOTE_PASSWORD") or unquote(parts.password or "")
    if token := environ.get("SHADERBUILD_REMOTE_TOKEN"):
        options["default_headers"] = {"Authorization": f"Bearer {token}"}
    elif user:
        options["default_headers"] = {
            "Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
        }
    plain = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return HTTPStore(plain, client_options=options, retry_config=retries)


def _cause(error: BaseException) -> str:
    """In our own words, since a server's may quote a key."""
    if isinstance(error, RemoteFault):
        return str(error)
    said = str(error).lower()
    known = next((cause for pattern, cause in _CAUSES.items() if re.search(pattern, said)), None)
    status = re.search(r"status code: (\d{3})\b", said)
    if status:
        return f"{known or 'it failed'} (status {status[1]})"
    return known or f"it failed ({type(error).__name__})"
