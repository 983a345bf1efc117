"""Runs a study one of whose runs kills its worker, and then again while the scheduler closes.

test_cluster.py starts this in a fresh network namespace, as `troubled_cluster.py STUDY STORE`.
"""

import logging
import sys

if __name__ == "__main__":
    import dask
    from distributed import LocalCluster
    from loopback_cluster import raise_loopback

    from bdoa.experiments.study import cluster, run_study

    raise_loopback()
    # Else the cluster gives up a worker that is restarting 15 s after an earlier death.
    dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"})
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as local:
        tally = run_study(*sys.argv[1:], scheduler=local.scheduler_address)
        print(tally.ran, tally.errors)
        local.scale(0)
        wait = cluster._wait
        cluster._wait = lambda *given: (local.close(), wait(*given))
        try:
            run_study(*sys.argv[1:], scheduler=local.scheduler_address)
        except OSError as error:
            print(error)
