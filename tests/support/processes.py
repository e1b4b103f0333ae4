"""Real processes for tests, with nothing inherited that could point them elsewhere."""

import os
import socket
import time


def environment(home, **settings):
    own = {
        name: it
        for name, it in os.environ.items()
        if not name.startswith(("PREFECT_", "DASK_")) and not name.upper().endswith("_PROXY")
    }
    return own | {"PREFECT_HOME": str(home), **settings}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(probe, seconds=180):
    """What `probe` gives, once that is true."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return result
