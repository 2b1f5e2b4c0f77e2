import json

import pytest

from qnhe.cli import main


@pytest.fixture
def cli(capsys):
    """Run the command line in this process, and return its exit code, output and errors."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def cli_json(cli):
    """Run a command that must succeed with ``--json``, and return its object."""

    def run(*words):
        code, output, errors = cli(*words, "--json")
        assert code == 0, errors
        return json.loads(output)

    return run
