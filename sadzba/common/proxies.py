"""Keeps calls to this machine away from a proxy, which can't reach it."""

import os
from urllib.request import getproxies

_THIS_MACHINE = ("127.0.0.1", "localhost")


def bypass_proxy() -> None:
    """Add this machine to NO_PROXY, which every HTTP client and child process reads."""
    proxies = getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if proxies and exempt != ["*"]:
        hosts = ",".join(dict.fromkeys([*exempt, *_THIS_MACHINE]))
        os.environ.update(NO_PROXY=hosts, no_proxy=hosts)
