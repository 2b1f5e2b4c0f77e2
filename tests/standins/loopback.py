"""The rule that no test reaches beyond this machine."""

import ipaddress
import socket


class LeftLoopback(BaseException):
    """Not an ``Exception``, so that no client's retry or fallback can swallow it."""


def require_loopback(address):
    """Accept a host or socket address on this machine, without resolving or connecting."""
    host = address[0] if isinstance(address, tuple) else address
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost", socket.gethostname()):
        return
    try:
        parsed = ipaddress.ip_address(host)
    except ValueError:
        parsed = None
    if parsed is None or not (parsed.is_loopback or parsed.is_unspecified):
        raise LeftLoopback(f"A test tried to reach {host}.")


def audit(event, arguments):
    """For ``sys.addaudithook``, which sees every socket of the process."""
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        require_loopback(arguments[0])
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        require_loopback(arguments[1])
