"""A store in an S3 bucket. Keys, region and endpoint come from the usual AWS variables and files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from riskpipe.errors import InputError
from riskpipe.store.backend import StoreError

CONFLICT_RETRIES = 8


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
        with self._request("write", key) as client:
            for _ in range(CONFLICT_RETRIES):
                try:
                    client.put_object(
                        Bucket=self.bucket, Key=self.prefix + key, Body=content, IfNoneMatch="*"
                    )
                except client.exceptions.ClientError as error:
                    status = error.response["ResponseMetadata"]["HTTPStatusCode"]
                    if status == 412:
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
