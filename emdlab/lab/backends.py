"""Where tasks run: joblib on this machine, or joblib on a Dask cluster."""

import contextlib
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import joblib

from emdlab.errors import InputError, check_choice, check_positive
from emdlab.lab.config import Request
from emdlab.lab.supervisor import Workplace, announce_compilation, dismiss, supervise
from emdlab.lab.tasks import Done, Task

Dispatch = Callable[[Iterable[Task]], Iterator[Done]]
"""Runs tasks, and yields each result as it arrives."""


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
    workplace = Workplace(
        uuid.uuid4().hex, str(request.out.resolve()), folders, settings["time_limit"], remote
    )
    with contextlib.ExitStack() as stack:

        def dispatch(tasks: Iterable[Task]) -> Iterator[Done]:
            parallel = joblib.Parallel(return_as="generator_unordered", pre_dispatch="4 * n_jobs")
            results = parallel(joblib.delayed(supervise)(workplace, t.key, pickle.dumps(t)) for t in tasks)
            stack.callback(_abandon, results)
            for done in results:
                if done.status == "mismatch":
                    raise InputError(f"{done.message}; every worker needs the same emdlab and config folders")
                yield done

        if remote:
            stack.enter_context(_dask(settings["backend"], workplace.token))
        else:
            stack.enter_context(joblib.parallel_config("threading", n_jobs=settings["n_jobs"]))
            announce_compilation(workplace.token, on_compile)
        try:
            yield dispatch
        finally:
            dismiss(workplace.token)


def _abandon(results: Any) -> None:
    with warnings.catch_warnings(action="ignore"):  # joblib would warn of the tasks that were not needed.
        results.close()


@contextlib.contextmanager
def _dask(backend: Mapping[str, Any], token: str) -> Iterator[None]:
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
        try:
            with joblib.parallel_config("dask", client=client, n_jobs=-1):
                yield
        finally:
            with contextlib.suppress(Exception):  # Workers that cannot be reached end when they are idle.
                client.run(dismiss, token, on_error="ignore")
