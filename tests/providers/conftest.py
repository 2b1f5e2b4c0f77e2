"""Braket and Azure, with their own packages. `make test-providers` runs these tests."""

import os

import pytest

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

from tests.standins import azure, braket


@pytest.fixture(autouse=True)
def _no_accounts(monkeypatch, tmp_path):
    """Work in an empty folder, with this machine's credentials hidden and no pause in a client."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "AMZN_", "BRAKET_", "AZURE_")):
            monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, str(tmp_path / "none"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("azure.core.pipeline.transport.HttpTransport.sleep", lambda *_: None)
    monkeypatch.chdir(tmp_path)


def _serve(standin, module, monkeypatch):
    for name, value in standin.environment.items():
        monkeypatch.setenv(name, value)
    standin.open_backend = module.open_backend
    yield standin
    standin.close()


@pytest.fixture
def aws(monkeypatch):
    """A stand-in for Braket. Its ``open_backend()`` gives the provider's backend for Forte."""
    yield from _serve(braket.BraketStandIn(), braket, monkeypatch)


@pytest.fixture
def workspace(monkeypatch):
    """A stand-in for Azure. Its ``open_backend()`` gives the provider's backend for Forte."""
    yield from _serve(azure.AzureStandIn(), azure, monkeypatch)


@pytest.fixture(params=["aws", "workspace"])
def reseller(request):
    """Each of the two in turn."""
    return request.getfixturevalue(request.param)
