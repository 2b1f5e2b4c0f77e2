import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import qnhe
from qnhe.backends.simulators import ideal as aer
from qnhe.execution.workers import LocalWorkers
from tests.support import random_matrix


def portrait(**options):
    return qnhe.pseudospectrum(
        random_matrix(3, 0), grid=4, precision=0.2, seed=5, **options
    ).to_dict()


def test_processes_and_threads_give_the_same_map():
    alone = portrait()
    assert portrait(workers=2) == alone
    with ThreadPoolExecutor(3) as threads:
        assert portrait(executor=threads) == alone


def test_a_batch_shared_among_workers_gives_the_same_counts(monkeypatch):
    def estimate(**options):
        return qnhe.sigma_min(random_matrix(9, 0), precision=0.1, seed=1, **options).to_dict()

    monkeypatch.setattr(aer, "_SHARE_SECONDS", 0.002)
    assert estimate(workers=2) == estimate()


def test_a_dask_cluster_gives_the_same_map():
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster:
        assert portrait(scheduler=cluster.scheduler_address) == portrait()


def test_a_worker_killed_midway_loses_nothing():
    killed = []
    with LocalWorkers(2) as pool:
        worker = pool.submit(os.getpid).result()

        def kill_once(label, done, total):
            if not killed:
                killed.append(done < total)
                os.kill(worker, signal.SIGKILL)

        assert portrait(executor=pool, progress=kill_once) == portrait()
    assert killed == [True]


def test_workers_that_keep_dying_are_reported():
    with LocalWorkers(1) as pool, pytest.raises(qnhe.RunError, match="keep dying"):
        pool.submit(os._exit, 1).result(timeout=120)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "only one"),
        ({"executor": 4}, "Executor"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(qnhe.InputError, match=cause):
        portrait(**options)


def test_workers_end_with_a_killed_parent():
    """They inherit its pipes, so the output ends only when they do."""
    script = (
        "import os, signal; from qnhe.execution.workers import LocalWorkers; "
        "pool = LocalWorkers(2); print(pool.submit(abs, -1).result(), flush=True); "
        "os.kill(os.getpid(), signal.SIGKILL)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).stdout
        == b"1\n"
    )
