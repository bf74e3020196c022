"""These tests run the installed package against the real server, which SCARECROW names."""

import pytest
from scarecrow_client import Client
from support import generated, serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("large"), "by-area", 200_000, "50")
