"""Finds the endpoint and the credentials of an S3 bucket, for obstore, Polars and deltalake."""

import atexit
import os
import ssl
import tempfile
from functools import lru_cache
from pathlib import Path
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
        _trust_ca_bundle(session)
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


def _trust_ca_bundle(session: Any) -> None:
    """Add the certificates of AWS_CA_BUNDLE, or of a profile's `ca_bundle`, to the trusted ones.

    Polars has no option for this, but all three clients read SSL_CERT_FILE.
    """
    if bundle := session.get_config_variable("ca_bundle"):
        os.environ["SSL_CERT_FILE"] = _add_to_certificates(os.environ.get("SSL_CERT_FILE"), bundle)


@lru_cache
def _add_to_certificates(trusted_file: str | None, bundle: str) -> str:
    """Return a file with the bundle and all that was trusted, which Prefect may still need."""
    from botocore.httpsession import get_cert_path

    trusted_file = trusted_file or ssl.get_default_verify_paths().cafile or get_cert_path(True)
    try:
        trusted, added = Path(trusted_file).read_bytes(), Path(bundle).expanduser().read_bytes()
    except OSError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Set AWS_CA_BUNDLE to a PEM file of certificates."
        ) from None
    if added in trusted:
        return trusted_file
    with tempfile.NamedTemporaryFile(prefix="sadzba-", suffix=".pem", delete=False) as combined:
        combined.write(trusted + b"\n" + added)
    atexit.register(Path(combined.name).unlink, missing_ok=True)
    return combined.name


def _endpoint_options(session: Any) -> dict[str, str]:
    from botocore.configprovider import ConfiguredEndpointProvider

    region = os.environ.get("AWS_REGION") or session.get_config_variable("region")
    address = {"aws_region": region or "us-east-1"}
    # It finds the S3 entry of a profile's [services] section, and else the profile's own endpoint.
    in_profile = ConfiguredEndpointProvider(session.full_config, session.get_scoped_config(), "s3")
    if endpoint := next(filter(None, map(os.environ.get, _ENDPOINTS)), in_profile.provide()):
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
