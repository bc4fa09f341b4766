import pytest

from tests.support.alerts import Clock
from tests.support.receivers import Mailbox, Webhook


@pytest.fixture
def hook():
    with Webhook() as receiver:
        yield receiver


@pytest.fixture
def mailbox():
    with Mailbox() as receiver:
        yield receiver


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)
