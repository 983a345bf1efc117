"""Runs jobs on a Dask cluster, whose workers need no shared disk."""

import os
import tempfile
import threading
import warnings
from collections.abc import Generator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.store import Run
from bdoa.experiments.study.worker import Job, perform
from bdoa.files import write_file
from bdoa.problem import Instance, load

_QUEUED_PER_THREAD = 8
_LEAST_QUEUED = 32
# Two threads could else each make a folder, and the one that is not cached would be deleted in use.
_SCRATCH_LOCK = threading.Lock()


class Parcel(NamedTuple):
    """A policy's files, and the path of the policy itself, both relative to the folder `root`."""

    root: str
    policy: str
    files: dict[str, bytes]


def run_on_cluster(jobs: list[Job], scheduler: str) -> Generator[Run, None, None]:
    """Yield each job's run once. The scheduler repeats the work of a worker that dies."""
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
    with dask.Client(scheduler, set_as_default=False) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")

        # As a task, not by `scatter`: scattered data is lost with the worker that held it.
        def send(value: object) -> Any:
            return client.submit(_Held(value), pure=False)

        send_instance = lru_cache(maxsize=1)(lambda source: send(load(source)))
        parcels: dict[str, Any] = {}
        running: dict[Any, Job] = {}
        finished, waiting = dask.as_completed(loop=client.loop), iter(jobs)
        while True:
            threads = sum(client.nthreads().values())  # a cluster may grow
            room = _LEAST_QUEUED + _QUEUED_PER_THREAD * threads - len(running)
            for job in islice(waiting, max(0, room)):
                digest = job.key.configuration
                if job.recipe.policy and digest not in parcels:
                    parcels[digest] = send(_pack(job.recipe))
                inputs = (send_instance(job.source), parcels.get(digest))
                future = client.submit(_perform_remotely, _Held(job), *inputs, pure=False)
                running[future] = job
                finished.add(future)
            if not running:
                return
            for future in finished.next_batch():
                yield _result(future, running.pop(future))


class _Held:
    """Hides a value from Dask, which would search tuples and dicts for tasks."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value


def _result(future: Any, job: Job) -> Run:
    if future.cancelled():
        raise OSError("the Dask scheduler is gone; run the study again to go on")
    if (error := future.exception()) is not None:  # such as a run that killed each of its workers
        return Run(job.key, error=f"{type(error).__name__}: {error}")
    run: Run = future.result()
    return run


def _pack(recipe: Recipe) -> Parcel:
    policy, files = Path(recipe.policy).resolve(), [path.resolve() for path in recipe.files()]
    root = os.path.commonpath([path.parent for path in [policy, *files]])
    contents = {path.relative_to(root).as_posix(): path.read_bytes() for path in files}
    return Parcel(root, policy.relative_to(root).as_posix(), contents)


def _perform_remotely(held: _Held, instance: Instance, parcel: Parcel | None) -> Run:
    job: Job = held()
    if instance.fingerprint != job.key.instance:
        raise ValueError(f"{job.source} has changed since the study began")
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
