import sys

import pytest

from tests.standins.loopback import LeftLoopback, require_loopback


@pytest.mark.parametrize("address", ["localhost", ("127.0.0.1", 80), ("::1", 80, 0, 0), None])
def test_this_machine_is_allowed(address):
    assert require_loopback(address) is None


@pytest.mark.parametrize("address", ["vendor.invalid", b"vendor.invalid", ("192.0.2.1", 443)])
def test_anything_else_is_refused(address):
    with pytest.raises(LeftLoopback):
        require_loopback(address)


def test_the_check_is_installed():
    with pytest.raises(LeftLoopback):
        sys.audit("socket.connect", None, ("192.0.2.1", 443))  # An event alone, with no socket.
