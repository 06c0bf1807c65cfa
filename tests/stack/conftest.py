from contextlib import ExitStack

import builds
import pytest
from certificates import Certificates
from deployment import Stack
from emulator import Emulator
from processes import FUNCTIONS, ROOT
from receiver import Receiver
from workspace import Workspace


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Shows a failure with the functions' latest complaints, which would otherwise vanish with the emulator."""
    report = yield
    if report.failed:
        for stack in {value for value in (item.funcargs or {}).values() if isinstance(value, Stack)}:
            for function in FUNCTIONS:
                complaints = [str(line) for line in stack.logs(function) if line.get("level") in ("WARN", "ERROR")]
                report.sections.append((f"{stack.name}-{function} log", "\n".join(complaints[-5:])))
    return report


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def emulator(certificates, tmp_path_factory):
    with Emulator(certificates).running(tmp_path_factory.mktemp("emulator")) as running:
        yield running


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The folder of zips that cargo-lambda builds."""
    return builds.current(tmp_path_factory.mktemp("built")) / "lambda"


@pytest.fixture(scope="session")
def script(built):
    """The deploy script beside the zips, which compiles nothing."""
    return built.parent / "deploy"


@pytest.fixture(scope="session")
def topic(emulator):
    return emulator.client("sns").create_topic(Name="token-events")["TopicArn"]


@pytest.fixture(scope="session")
def bulk_topic(emulator):
    return emulator.client("sns").create_topic(Name="token-use")["TopicArn"]


@pytest.fixture(scope="session")
def revocations_topic(emulator):
    return emulator.client("sns").create_topic(Name="token-revocations")["TopicArn"]


@pytest.fixture(scope="session")
def stack(emulator, script, topic, bulk_topic, revocations_topic):
    """Retries are short, and only the last is long enough for the scheduler."""
    return Stack(emulator, "main").deploy(
        script if builds.prebuilt() else ROOT / "infra/deploy",
        AllowedNetworks="127.0.0.0/8",
        RetrySchedule="1,1,1,1,5",
        SchedulerFromSeconds=5,
        DashboardOrigins="https://app.example.com,https://eu.example.com",
        DeliveryConcurrency=4,
        FanoutConcurrency=5,
        BulkFanoutConcurrency=3,
        MetricsDashboardEnabled="true",
        ExpiryWarningDays="30,7,1",
        OperatorWorkspace="ws_operator",
        EventsTopicArn=topic,
        BulkEventsTopicArn=bulk_topic,
        RevocationsTopicArn=revocations_topic,
        EventBridgeSources="tooken.billing,tooken.tokens",
    )


@pytest.fixture(scope="session")
def spare_stack(emulator, script):
    """A second stack in the same account, for the tests that break or change one. Its retries outlast a deployment."""
    return Stack(emulator, "spare").deploy(script, AllowedNetworks="127.0.0.0/8", RetrySchedule=",".join(["10"] * 20))


@pytest.fixture
def workspace(stack):
    """Fails a test whose work was hindered, as by a missing grant, even if a retry or a fallback then hid it."""

    def hindrances():
        names = ("RecordsHandedBack", "SchedulerFallbacks")
        return {(function, name): stack.metric(function, name) for function in ("fanout", "delivery") for name in names}

    before = hindrances()
    yield Workspace(stack)
    assert hindrances() == before


@pytest.fixture
def new_endpoint(certificates):
    with ExitStack() as servers:
        yield lambda status=200: servers.enter_context(Receiver(certificates, status))


@pytest.fixture
def endpoint(new_endpoint):
    return new_endpoint()
