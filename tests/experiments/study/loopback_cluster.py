"""Runs a study on a Dask scheduler with two workers, and kills one of them midway.

test_cluster.py starts this in a fresh network namespace, as `loopback_cluster.py STUDY STORE`.
"""

import fcntl
import json
import socket
import sqlite3
import struct
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

ADDRESS = "tcp://127.0.0.1:8786"
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SIOCSIFFLAGS, IFF_UP = 0x8914, 1

# Stands for a worker on another machine, which cannot read the study's own files.
NO_SHARED_DISK = """
import sys
def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith({folder!r}):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(refuse)
"""


def count_runs(store):
    if not store.exists():
        return 0
    with closing(sqlite3.connect(store, timeout=30)) as connection:
        ready = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchall()
        return connection.execute("SELECT count(*) FROM runs").fetchone()[0] if ready else 0


def raise_loopback():
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def main(study, store):
    raise_loopback()
    from distributed import Client

    preload = study.with_name("no_shared_disk.py")
    preload.write_text(NO_SHARED_DISK.format(folder=str(study.with_name("private"))))
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [Path(sys.executable).with_name(program), *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=study.parent))
            stack.callback(process.kill)
            return process

        start("dask", "scheduler", "--port", "8786", *LOCAL)
        options = ("--no-nanny", "--nthreads", "2", "--preload", preload, *LOCAL)
        workers = [start("dask", "worker", ADDRESS, *options) for _ in range(2)]
        client = stack.enter_context(Client(ADDRESS, timeout=120))
        client.wait_for_workers(2, timeout=120)
        pids = client.run(lambda: __import__("os").getpid())
        run = start("bdoa", "study", "run", study, "--scheduler", ADDRESS, "--no-report")
        while count_runs(store) < 10 and run.poll() is None:
            time.sleep(0.01)
        busiest = max(client.processing().items(), key=lambda item: len(item[1]))[0]
        next(worker for worker in workers if worker.pid == pids[busiest]).kill()
        stored = count_runs(store)
        code = run.wait(timeout=180)
        print(json.dumps({"stored_at_kill": stored}))
        return code


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
