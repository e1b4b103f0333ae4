"""`sadzba serve` as a real process, and its Prefect server as the API shows it."""

import signal
import socket
import subprocess
from contextlib import contextmanager

import httpx

from tests.support.office import SADZBA, VN, Office, load
from tests.support.processes import environment, eventually, free_port


@contextmanager
def dead_proxy():
    """The variables that name a proxy on 127.0.0.1, which refuses every call."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        yield {"HTTP_PROXY": url, "https_proxy": url, "no_proxy": "intranet.example"}


class Served:
    def __init__(self, folder, settings):
        self.office, self.home, self._settings = Office(folder), folder / "home", settings
        self.office.contracts(VN)
        self.office.profiles(*(load(f"2018-0{it}") for it in (1, 2, 3)))
        # The project that it is started in has a package of the same name as ours.
        (folder / "flows").mkdir()
        (folder / "flows" / "__init__.py").touch()
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.api = httpx.Client(base_url=f"{self.url}/api", trust_env=False, timeout=60)
        self.log, self.second_log = folder / "serve.log", folder / "second.log"
        self.process, self.second = self._serve(self.log, "--port", str(port)), None

    def _serve(self, log, *flags):
        with log.open("w") as output:
            return subprocess.Popen(
                [SADZBA, "serve", "data", *flags],
                cwd=self.office.folder,
                env=environment(self.home, PREFECT_RUNNER_POLL_FREQUENCY="1", **self._settings),
                stdout=output,
                stderr=output,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            )

    def await_start(self):
        """The second starts while the first one's server is not yet up."""
        self._await_words(self.process, self.log, "Starting Prefect's server")
        self.start_second("--settle-stale")
        self._await_words(self.process, self.log, "Next run")

    def start_second(self, *flags):
        own = ("--name", "second", "--ledger", "second", "--port", "0")
        self.second = self._serve(self.second_log, *own, *flags)
        self._await_words(self.second, self.second_log, "Next run")

    def _await_words(self, process, log, words):
        eventually(lambda: process.poll() is not None or words in log.read_text(), 600)
        assert words in log.read_text()

    def stop(self):
        for process in filter(None, (self.second, self.process)):
            process.terminate()
            process.wait()

    def post(self, path, **body):
        # The server answers 503 while its database is busy, and its own clients try again too.
        answer = eventually(
            lambda: (it := self.api.post(path, json=body)).status_code != 503 and it
        )
        return answer.raise_for_status().json()

    def deployment(self, flow, name="sadzba"):
        answer = self.api.get(f"/deployments/name/{flow}/{name}")
        return answer.is_success and answer.json()

    def runs(self, name):
        return self.post("/flow_runs/filter", flow_runs={"name": {"any_": [name]}})

    def of_run(self, kind, run):
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def finished(self, run):
        def probe():
            now = self.api.get(f"/flow_runs/{run['id']}").json()
            return now["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and now

        return eventually(probe)

    def logs(self, run):
        logs = self.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        return "\n".join(it["message"] for it in logs)
