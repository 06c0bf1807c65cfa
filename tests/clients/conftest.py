"""Fixtures: the two libraries, which meet the same tests, and one `dev` in which each test has a workspace."""

from uuid import uuid4

import installed
import pytest
from client import Api
from sandbox import Sandbox

SCOPES = ["webhooks:read", "webhooks:write", "events:read", "events:write"]


@pytest.fixture(scope="session")
def typescript(tmp_path_factory):
    return installed.typescript(tmp_path_factory.mktemp("typescript"), tmp_path_factory.mktemp("built"))


@pytest.fixture(scope="session")
def python(tmp_path_factory):
    return installed.python(tmp_path_factory.mktemp("python"), tmp_path_factory.mktemp("built"))


@pytest.fixture(params=["typescript", "python"])
def library(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def dev(tmp_path_factory):
    with Sandbox(tmp_path_factory.mktemp("dev")) as sandbox:
        yield sandbox.dev()


@pytest.fixture
def sandbox(tmp_path):
    with Sandbox(tmp_path) as sandbox:
        yield sandbox


@pytest.fixture
def workspace():
    return f"ws_{uuid4().hex}"


@pytest.fixture
def api(dev, workspace):
    yield Api(dev.url, dev.admin.create_key(workspace, SCOPES)["key"])
    # So that no retry goes to a port that its test has given up.
    dev.admin.call("DELETE", f"/v1/workspaces/{workspace}", expect=202)


@pytest.fixture
def receiver(sandbox):
    return sandbox.receiver()


@pytest.fixture
def webhook(api, receiver):
    return api.create_webhook(receiver.url)


@pytest.fixture
def relay(sandbox, dev):
    return sandbox.relay(dev)
