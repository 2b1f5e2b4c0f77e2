import os
import signal
import sys

import qnhe
from tests.standins.adaptive import balance
from tests.standins.kills import at_each_step
from tests.standins.loopback import audit


def quickly(backend, **settings):
    return qnhe.get_backend(backend, retry_delay=0.001, seed=1, **settings)


def run(backend, folder="run", *, packing=False, **options):
    """Without packing each of the twelve circuits is a job."""
    return balance(
        backend=quickly(backend, packing=packing), seed=3, yes=True, run_dir=folder, **options
    )


def ids_in(folder):
    return {job["id"] for job in qnhe.open_run(folder).summary()["jobs"]}


def run_until_killed(open_backend, environment, folder, step):
    """The life of a child process, which ends by killing itself."""
    sys.addaudithook(audit)
    os.environ.clear()
    os.environ.update(environment)
    backend = open_backend()
    with at_each_step(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
        run(backend, folder)
