"""What a location's text means. Nothing here touches a file or the network."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote

from sublin_spark.errors import InputError

MOUNTS = ("/Volumes/", "/dbfs/")
"""Where Databricks shows object storage as files."""

_SERVICES = {"s3": "s3", "s3a": "s3", "gs": "gs", "abfs": "abfss", "abfss": "abfss", "hdfs": "hdfs"}
_S3_OPTIONS = ("endpoint_override", "region", "scheme")
_URI = re.compile(r"([a-z][a-z0-9+.-]*)://([^/?]*)([^?]*)(?:\?(.*))?", re.IGNORECASE | re.DOTALL)
_AZURE = re.compile(r"[\w$-]+@\w+\.(dfs|blob)\.core\.windows\.net")
_PASSWORD = re.compile(r"[^/@]*:.*@", re.DOTALL)


@dataclass(frozen=True)
class Address:
    """A place in remote storage."""

    service: str
    authority: str
    key: str
    """The path below the authority, with its leading slash."""
    options: tuple[tuple[str, str], ...]

    @classmethod
    def parse(cls, uri: str) -> Address:
        """No error repeats the URI, which may hold a secret."""
        match = _URI.fullmatch(uri)
        scheme, authority, key, query = match.groups("") if match else ("", "", "", "")
        service = _SERVICES.get(scheme.lower())
        if service is None:
            raise InputError(
                f"{scheme}:// locations are not supported. Use a path, or one of "
                f"{', '.join(f'{name}://' for name in _SERVICES)} and dbfs:/."
            )
        options = tuple(parse_qsl(query, keep_blank_values=True))
        allowed = _S3_OPTIONS if service == "s3" else ()
        has_keys = service != "hdfs" and _PASSWORD.match(authority + key)
        if has_keys or any(name not in allowed or "@" in value for name, value in options):
            raise InputError(
                f"This {scheme}:// location holds credentials or an unknown option. Put "
                "credentials in the environment, as a location is sent to tasks and written to "
                f"logs. The only options are, for S3, {', '.join(_S3_OPTIONS)}."
            )
        if service == "abfss" and not _AZURE.fullmatch(authority):
            raise InputError(
                f"Write an Azure location as {scheme}://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH."
            )
        if not authority and service != "hdfs":
            raise InputError(f"This location names no bucket. Write {scheme}://BUCKET/PATH.")
        return cls(service, authority, key, options)

    @property
    def path(self) -> str:
        """The same place as pyarrow's filesystem for this service names it."""
        if self.service == "hdfs":
            return self.key or "/"
        return self.authority.partition("@")[0] + self.key


def resolve(text: str) -> str:
    """An absolute path, or a checked URI with no slash at the end of its path."""
    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a location. Give a path or a URI.")
    if text.startswith("dbfs:/"):
        path = "/" + text.removeprefix("dbfs:").lstrip("/")
        text = path if path.startswith("/Volumes/") else f"/dbfs{path}"
    elif text.startswith("file:/"):
        text = unquote(re.sub(r"^file:(//localhost(?=/))?/*", "/", text))
    elif match := _URI.fullmatch(text):
        Address.parse(text)
        scheme, authority, key, query = match.groups("")
        return f"{scheme.lower()}://{authority}{key.rstrip('/')}{'?' if query else ''}{query}"
    return os.path.abspath(os.path.expanduser(text))
