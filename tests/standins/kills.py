"""Stopping a run just before or just after any write to its folder, or any request."""

import contextlib
import itertools
import os
import signal
import sys
from pathlib import Path
from unittest import mock

from urllib3.connectionpool import HTTPConnectionPool

from tests.standins.loopback import audit


@contextlib.contextmanager
def at_each_step(fatal, stop):
    """Count the steps, and call ``stop`` at the one numbered ``fatal``."""
    steps = itertools.count()

    def watched(function):
        def call(*arguments, **options):
            if next(steps) == fatal:
                stop()
            answer = function(*arguments, **options)
            if next(steps) == fatal:
                stop()
            return answer

        return call

    with (
        mock.patch.object(Path, "replace", watched(Path.replace)),
        mock.patch.object(HTTPConnectionPool, "urlopen", watched(HTTPConnectionPool.urlopen)),
    ):
        yield steps


def run_until_killed(solver, options, step, environment, folder):
    """The life of a child process, which ends by killing itself."""
    import qiskit_ionq.helpers

    sys.addaudithook(audit)
    os.environ.update(environment, no_proxy="*")
    os.chdir(folder)
    qiskit_ionq.helpers.dotenv_values = dict
    with at_each_step(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
        solver(**options)
