"""Where tasks run: joblib on this machine, or joblib on a Dask cluster."""

import contextlib
import multiprocessing
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

import joblib

from emdlab.errors import InputError, check_choice, check_positive
from emdlab.lab.config.request import Request
from emdlab.lab.running.tasks import Task
from emdlab.lab.running.workers.supervisor import Workplace, announce_compilation, dismiss, supervise
from emdlab.lab.store.records import Done

Dispatch = Callable[[Iterable[Task]], Iterator[Done]]
"""Runs tasks, and yields each result as it arrives."""

_AS_THEY_ARRIVE: dict[str, Any] = {"return_as": "generator_unordered", "pre_dispatch": "4 * n_jobs"}
_SPARE_SECONDS = 1800.0
"""What a cluster may take beyond the time limit, for compiling and for replacing workers."""


def check_backend(backend: Mapping[str, Any]) -> None:
    if check_choice("backend", backend.get("name"), ("joblib", "dask")) == "joblib":
        return
    if not isinstance(backend.get("address"), str):
        raise InputError("backend=dask needs the scheduler's address; add backend.address=tcp://HOST:PORT")
    check_positive("backend.wait", backend.get("wait"))
    check_positive("backend.workers", backend.get("workers"))


@contextlib.contextmanager
def open_backend(request: Request, on_compile: Callable[[], None]) -> Iterator[Dispatch]:
    settings = request.settings
    remote = settings["backend"]["name"] == "dask"
    folders = tuple(map(str, request.catalog.folders))
    workplace = Workplace(uuid.uuid4().hex, folders, settings["time_limit"], remote)
    with contextlib.ExitStack() as stack:
        if remote:
            parallel = stack.enter_context(_on_dask(settings["backend"], workplace))
        else:
            parallel = joblib.Parallel(settings["n_jobs"], backend="threading", **_AS_THEY_ARRIVE)
            announce_compilation(workplace.token, on_compile)

        def dispatch(tasks: Iterable[Task]) -> Iterator[Done]:
            results = parallel(joblib.delayed(supervise)(workplace, t.key, pickle.dumps(t)) for t in tasks)
            stack.callback(_abandon, results)
            for done in results:
                if done.status == "mismatch":
                    raise InputError(f"{done.message}; every worker needs the same emdlab and config folders")
                yield done

        try:
            yield dispatch
        finally:
            dismiss(workplace.token)


def _abandon(results: Any) -> None:
    with warnings.catch_warnings(action="ignore"):  # joblib would warn of the tasks that were not needed.
        results.close()


@contextlib.contextmanager
def _on_dask(backend: Mapping[str, Any], workplace: Workplace) -> Iterator[joblib.Parallel]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("backend=dask needs Dask; install it with: pip install 'emdlab[dask]'") from None
    address, wait = backend["address"], backend["wait"]
    try:
        client = Client(address, timeout=wait, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); check backend.address") from None
    with client:
        try:
            client.wait_for_workers(int(backend["workers"]), timeout=wait)
        except TimeoutError:
            raise InputError(
                f"{address} has fewer than {backend['workers']} workers after {wait:g} s; "
                "start more, or raise backend.wait"
            ) from None
        with joblib.parallel_config("dask", client=client) as config:
            # With one thread in the cluster, joblib would run the tasks here instead.
            threads = max(2, sum(client.nthreads().values()))
            config["backend"].effective_n_jobs = lambda n_jobs: threads
            parallel = joblib.Parallel(
                -1, timeout=4 * workplace.time_limit + _SPARE_SECONDS, **_AS_THEY_ARRIVE
            )
        threading.Thread(target=_give_up_when_closed, args=(client, parallel), daemon=True).start()
        try:
            yield parallel
        except (multiprocessing.TimeoutError, CancelledError):
            raise ConnectionError(
                f"{address} stopped answering. Finished runs are stored; the same command resumes"
            ) from None
        finally:
            with contextlib.suppress(Exception):  # Workers that cannot be reached end when they are idle.
                client.run(dismiss, workplace.token, on_error="ignore")


def _give_up_when_closed(client: Any, parallel: joblib.Parallel) -> None:
    """A client closes when it has lost its scheduler, and joblib would wait on for results."""
    while client.status != "closed":
        time.sleep(0.2)
    parallel.timeout = 0
