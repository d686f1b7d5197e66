"""A store in an S3 bucket. Keys, region and endpoint come from the usual AWS variables and files."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from riskpipe.errors import InputError
from riskpipe.store.backend import Busy, StoreError

CONFLICT_RETRIES = 8
LEASE_SECONDS = 60  # a lock lapses unless its holder renews it
PROBE = ".conditional-writes"


@dataclass(frozen=True)
class S3Backend:
    """Each file is one request, so that it appears whole or not at all."""

    bucket: str
    prefix: str

    @classmethod
    def at(cls, address: str) -> Self:
        bucket, _, prefix = address.removeprefix("s3://").partition("/")
        if not address.startswith("s3://") or not bucket or {"@", ":"} & set(bucket):
            raise InputError("a store is a folder or s3://BUCKET/PREFIX, with its keys in the environment")
        return cls(bucket, f"{prefix.strip('/')}/".lstrip("/"))

    def locate(self, key: str) -> str:
        return f"s3://{self.bucket}/{self.prefix}{key}"

    def exists(self, key: str) -> bool:
        with self._request("read", key) as client:
            found = client.list_objects_v2(Bucket=self.bucket, Prefix=self.prefix + key, MaxKeys=1)
        return any(item["Key"] == self.prefix + key for item in found.get("Contents", ()))

    def read(self, key: str) -> bytes:
        with self._request("read", key) as client:
            return bytes(client.get_object(Bucket=self.bucket, Key=self.prefix + key)["Body"].read())

    def create(self, key: str, content: bytes) -> bool:
        if not self._honours_conditions:
            raise StoreError(
                f"{self.locate('')} ignores conditional writes (If-None-Match), so runs could overwrite one "
                "another's snapshots; upgrade the server, or use a folder"
            )
        return self._put_if(key, content, IfNoneMatch="*")

    @cached_property
    def _honours_conditions(self) -> bool:
        return not all(self._put_if(PROBE, b"", IfNoneMatch="*") for _ in range(2))

    def _put_if(self, key: str, content: bytes, **condition: str) -> bool:
        with self._request("write", key) as client:
            for _ in range(CONFLICT_RETRIES):
                try:
                    client.put_object(Bucket=self.bucket, Key=self.prefix + key, Body=content, **condition)
                except client.exceptions.ClientError as error:
                    status = error.response["ResponseMetadata"]["HTTPStatusCode"]
                    if status == 412 or (status == 404 and "IfMatch" in condition):
                        return False
                    if status != 409:  # another write of this key is under way
                        raise
                else:
                    return True
        raise StoreError(f"cannot write {self.locate(key)}: other writers keep it busy")

    def replace(self, key: str, content: bytes) -> None:
        kind = "text/html; charset=utf-8" if key.endswith(".html") else "application/octet-stream"
        with self._request("write", key) as client:
            client.put_object(Bucket=self.bucket, Key=self.prefix + key, Body=content, ContentType=kind)

    def children(self, key: str) -> list[str]:
        folder = self.prefix + f"{key}/".lstrip("/")
        paths = []
        with self._request("list", key) as client:
            for page in client.get_paginator("list_objects_v2").paginate(
                Bucket=self.bucket, Prefix=folder, Delimiter="/"
            ):
                paths += [item["Key"] for item in page.get("Contents", ())]
                paths += [item["Prefix"] for item in page.get("CommonPrefixes", ())]
        return sorted({path.removeprefix(folder).rstrip("/") for path in paths} - {""})

    def delete(self, key: str) -> None:
        with self._request("delete", key) as client:
            client.delete_object(Bucket=self.bucket, Key=self.prefix + key)

    @contextmanager
    def lock(self, key: str, wait: float) -> Iterator[None]:
        """The lock holds the time at which it was last renewed, or 0 once it is free."""
        deadline, released = time.monotonic() + wait, threading.Event()
        while not (self.create(key, _now()) or self._take_over(key)):
            if time.monotonic() >= deadline:
                raise Busy(f"another run has held {self.locate(key)} for {wait / 60:.0f} minutes")
            time.sleep(1)

        def renew() -> None:
            while not released.wait(LEASE_SECONDS / 6):
                with suppress(StoreError):
                    self.replace(key, _now())

        (renewal := threading.Thread(target=renew, daemon=True)).start()
        try:
            yield
        finally:
            released.set()
            renewal.join()
            with suppress(StoreError):  # it lapses anyway
                self.replace(key, b"0")

    def _take_over(self, key: str) -> bool:
        with self._request("read", key) as client:
            found = client.get_object(Bucket=self.bucket, Key=self.prefix + key)
            lapsed = time.time() - float(found["Body"].read()) > LEASE_SECONDS
        return lapsed and self._put_if(key, _now(), IfMatch=found["ETag"])

    @cached_property
    def _client(self) -> Any:
        import boto3

        return boto3.Session().client("s3")

    @contextmanager
    def _request(self, verb: str, key: str) -> Iterator[Any]:
        try:
            from botocore.exceptions import BotoCoreError, ClientError
        except ImportError:
            raise InputError("an s3:// store needs the s3 extra: pip install 'riskpipe[s3]'") from None
        try:
            yield self._client
        except (BotoCoreError, ClientError) as error:
            raise StoreError(f"cannot {verb} {self.locate(key)}: {error}") from None


def _now() -> bytes:
    return repr(time.time()).encode()
