"""Finds the endpoint and the credentials of an S3 bucket, for obstore, Polars and deltalake."""

import os
from functools import lru_cache
from typing import Any

from sadzba.common.errors import InputError
from sadzba.common.proxies import bypass_proxy

_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")


def storage_options(bucket: str) -> dict[str, str]:
    """Return the options that reach a bucket. Call it for each use, because keys expire.

    They are empty for stores other than S3, whose clients read their own variables.
    """
    if not bucket.startswith("s3"):
        return {}
    from botocore.exceptions import BotoCoreError, ClientError

    bypass_proxy()
    session = _open_session(
        frozenset(pair for pair in os.environ.items() if pair[0].startswith("AWS_"))
    )
    try:
        return _endpoint_options(session) | _key_options(session, bucket)
    except (BotoCoreError, ClientError) as error:
        # Its text may quote what a credential process printed.
        raise InputError(
            f"{bucket}: the AWS credentials can't be loaded ({type(error).__name__}). Check "
            "AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or log in again."
        ) from None


@lru_cache(maxsize=1)
def _open_session(_environment: frozenset[tuple[str, str]]) -> Any:
    """Return a botocore session, which finds credentials wherever the `aws` command does."""
    from botocore.session import Session

    return Session()


def _endpoint_options(session: Any) -> dict[str, str]:
    region = os.environ.get("AWS_REGION") or session.get_config_variable("region")
    address = {"aws_region": region or "us-east-1"}
    named = (*map(os.environ.get, _ENDPOINTS), session.get_scoped_config().get("endpoint_url"))
    if endpoint := next(filter(None, named), None):
        if not endpoint.startswith(("http://", "https://")):
            raise InputError("The S3 endpoint is no URL. Write AWS_ENDPOINT_URL as https://HOST.")
        address["aws_endpoint_url"] = endpoint
        if endpoint.startswith("http://"):
            address["aws_allow_http"] = "true"
    return address


def _key_options(session: Any, bucket: str) -> dict[str, str]:
    if os.environ.get("AWS_SKIP_SIGNATURE", "").lower() in ("true", "1"):
        return {"aws_skip_signature": "true"}
    if not (found := session.get_credentials()):
        raise InputError(
            f"{bucket}: there are no AWS credentials. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY; on a cluster, for each worker too."
        )
    keys = found.get_frozen_credentials()
    token = {"aws_session_token": keys.token} if keys.token else {}
    return {"aws_access_key_id": keys.access_key, "aws_secret_access_key": keys.secret_key} | token
