"""Keeps calls to this machine away from a proxy, which can't reach it."""

import os
from urllib.request import getproxies

_THIS_MACHINE = ("127.0.0.1", "localhost")


def bypass_proxy() -> None:
    """Through the environment, which every client and every child process reads."""
    proxies = getproxies()
    exempt = [it.strip() for it in proxies.pop("no", "").split(",") if it.strip()]
    if proxies and exempt != ["*"]:
        hosts = ",".join(dict.fromkeys([*exempt, *_THIS_MACHINE]))
        os.environ.update(NO_PROXY=hosts, no_proxy=hosts)
