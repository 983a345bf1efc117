"""Runs jobs on a Dask cluster, whose workers need no shared disk."""

import logging
import os
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.experiments.study.jobs import Job
from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.store import FinishedRun
from bdoa.experiments.study.worker import DIED, perform
from bdoa.files import write_file
from bdoa.problem.sources import is_spec, load_problem
from bdoa.user.classes import option_files
from bdoa.user.problems import fingerprint_of

_QUEUED_PER_THREAD = 8
_LEAST_QUEUED = 32
_SECONDS_BETWEEN_LOOKS = 30
# Two threads could else each make a folder, and the one that is not cached would be deleted in use.
_SCRATCH_LOCK = threading.Lock()


class Parcel(NamedTuple):
    """A policy's files, and the path of the policy itself, both relative to the folder `root`."""

    root: str
    policy: str
    files: dict[str, bytes]


def run_on_cluster(jobs: list[Job], scheduler: str) -> Generator[FinishedRun, None, None]:
    """Yield each job's run once. One whose worker dies is made again, alone."""
    try:
        import distributed
    except ImportError:
        raise ImportError(
            'a cluster needs Dask: in the clone, run pip install ".[cluster]"'
        ) from None
    if not jobs:
        return
    dask: Any = distributed
    try:  # a client that is given such an address hangs for a minute
        dask.comm.get_address_host_port(scheduler)
    except ValueError:
        raise ValueError(f"{scheduler!r} is not an address such as tcp://HOST:8786") from None
    with _without_tracebacks(), dask.Client(scheduler, set_as_default=False) as client:
        try:
            suspects = yield from _run(dask, client, jobs)
            # Any run of a dying worker may be to blame, or none, so these go one at a time.
            for job in suspects:
                if (yield from _run(dask, client, [job])):
                    yield FinishedRun(job.key, error=DIED)
        except Exception as error:
            is_cut_off = isinstance(error, CancelledError | dask.comm.CommClosedError)
            if is_cut_off or client.status != "running":
                raise OSError("the Dask scheduler is gone; run the study again to go on") from None
            raise


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs one for each loss of its connection, which we report in a line."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_plain)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logger.removeFilter(is_plain)


def _run(dask: Any, client: Any, jobs: list[Job]) -> Generator[FinishedRun, None, list[Job]]:
    """Yield the runs that end, and return the jobs whose workers died."""

    # As a task, not by `scatter`: scattered data is lost with the worker that held it.
    def send(value: object) -> Any:
        return client.submit(_Held(value), pure=False)

    def send_instance(job: Job) -> Any:
        """Send each once in a row. A worker builds a user's class itself."""
        if (fingerprint := job.key.instance) not in sent:
            sent.clear()
            source, format = job.source, job.recipe.format
            sent[fingerprint] = send(source if is_spec(source) else load_problem(source, format))
        return sent[fingerprint]

    sent: dict[str, Any] = {}
    parcels: dict[str, Any] = {}
    running: dict[Any, Job] = {}
    finished, waiting, suspects = dask.as_completed(loop=client.loop), iter(jobs), list[Job]()
    while True:
        threads = sum(client.nthreads().values())  # a cluster may grow
        room = _LEAST_QUEUED + _QUEUED_PER_THREAD * threads - len(running)
        for job in islice(waiting, max(0, room)):
            digest = job.key.configuration
            if job.recipe.policy and digest not in parcels:
                parcels[digest] = send(_pack(job.recipe))
            inputs = (send_instance(job), parcels.get(digest))
            future = client.submit(_perform_once, uuid.uuid4().hex, _Held(job), *inputs, pure=False)
            running[future] = job
            finished.add(future)
        if not running:
            return suspects
        _wait(client, finished)
        # Cancelled ones come last, so that the finished runs are kept.
        for future in sorted(finished.next_batch(), key=lambda each: each.cancelled()):
            job = running.pop(future)
            if future.cancelled():
                raise CancelledError
            error = future.exception()
            if error is None and (run := future.result()):
                yield run
            elif error is None or isinstance(error, dask.KilledWorker):
                suspects.append(job)
                sent.clear()  # Dask also gives up the tasks that only waited there
                parcels.clear()
            else:
                yield FinishedRun(job.key, error=f"{type(error).__name__}: {error}")


def _wait(client: Any, finished: Any) -> None:
    """Dask would wait in silence for workers that may never come back."""
    looked = time.monotonic()
    while not finished.has_ready():
        time.sleep(0.01)
        if time.monotonic() - looked > _SECONDS_BETWEEN_LOOKS:
            looked = time.monotonic()
            if not client.nthreads():
                print("bdoa: the cluster has no worker; waiting for one", file=sys.stderr)


class _Held:
    """Hides a value from Dask, which would search tuples and dicts for tasks."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value


def _pack(recipe: Recipe) -> Parcel:
    policy, files = Path(recipe.policy).resolve(), [path.resolve() for path in recipe.files()]
    root = os.path.commonpath([path.parent for path in [policy, *files]])
    contents = {path.relative_to(root).as_posix(): path.read_bytes() for path in files}
    return Parcel(root, policy.relative_to(root).as_posix(), contents)


def _perform_once(mark: str, *inputs: Any) -> FinishedRun | None:
    """Return None if it began on a worker that died. Dask would let it kill three more."""
    begun = import_module("distributed").Event(mark)
    if begun.is_set():
        return None
    begun.set()
    try:
        return _perform_remotely(*inputs)
    finally:
        begun.clear()


def _perform_remotely(held: _Held, instance: Any, parcel: Parcel | None) -> FinishedRun:
    job: Job = held()
    is_read = isinstance(job.source, str) and not isinstance(instance, str)
    if is_read and fingerprint_of(instance) != job.key.instance:
        raise ValueError(f"{job.source} has changed since the study began")
    for spec, own in job.recipe.classes.items():
        if option_files(spec, job.recipe.factory(spec), job.recipe.folder) != own.files:
            raise ValueError(
                f"the worker's files for {spec} are not those with which the runs were planned: "
                "copy them to each worker"
            )
    if parcel is not None:
        with _SCRATCH_LOCK:
            folder = Path(_scratch().name, job.key.configuration)
        for name, content in parcel.files.items():
            if not (folder / name).exists():
                write_file(folder / name, content)
        options = job.recipe.agent.replace(f"={parcel.root}", f"={folder}/")
        recipe = replace(job.recipe, policy=str(folder / parcel.policy), agent=options)
        job = job._replace(recipe=recipe)
    return perform(job._replace(source=instance))


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="bdoa-policies-")
