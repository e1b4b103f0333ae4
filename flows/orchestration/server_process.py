"""Prefect's server as a child process, which ends when its parent closes its input or dies."""

import os
import sys
import threading

import flows.no_analytics  # noqa: F401

import uvicorn
from prefect.server.api.server import create_app


def main(port: int) -> None:
    """Serve Prefect's API on 127.0.0.1 until standard input closes."""
    config = uvicorn.Config(
        create_app(final=True),
        host="127.0.0.1",
        port=port,
        log_level="warning",
        timeout_graceful_shutdown=3,
    )
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    main(int(sys.argv[1]))
