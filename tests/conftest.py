import os
import shutil
import threading
from contextlib import closing
from functools import cache

import pytest
from jinja2 import FileSystemBytecodeCache
from werkzeug.serving import make_server

from qc_service.measuring.isolation import Isolated
from qc_service.measuring.work import measure_one_scan
from qc_service.plant import open_plant
from qc_service.settings import Settings, load_settings
from qc_service.web.app import create_app
from qc_service.web.pages.login import TRIES_A_MINUTE
from qc_service.web.throttle import Throttle
from tests.support.browser import chromium, open_page
from tests.support.clients import api_client, page_client
from tests.support.lots import add_people
from tests.support.servers import PostgresServer, RedisServer, free_port
from tests.support.service import Service

LONGEST = {"test_any_order.py", "test_openapi_contract.py"}  # they go first: last, they would leave a core idle


def pytest_addoption(parser):
    parser.addoption("--database", choices=("sqlite", "postgresql"), default="sqlite")
    parser.addoption("--no-skips", action="store_true", help="a skipped test fails")


def pytest_configure():
    # A developer's own settings must never point the tests at real data.
    for name in [name for name in os.environ if name.startswith("QC_")]:
        del os.environ[name]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    on_postgres = set()
    for item in items:
        if item.nodeid.startswith("tests/whole/") or {"service", "browser"} & set(item.fixturenames):
            item.add_marker("slow")
        # To keep CI short, slow tests and a test's further cases run on PostgreSQL only if they are marked for it.
        test = item.nodeid.partition("[")[0]
        if "database_url" in item.fixturenames and not item.get_closest_marker("slow") and test not in on_postgres:
            item.add_marker("database")
            on_postgres.add(test)
    items.sort(key=lambda item: item.path.name not in LONGEST)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def postgres():
    server = PostgresServer().start()
    yield server
    server.remove()


@pytest.fixture
def redis():
    server = RedisServer().start()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def migrated(request, tmp_path_factory):
    """The address of an empty database, migrated once and copied for each test."""
    folder = tmp_path_factory.mktemp("migrated")
    on_postgres = request.config.getoption("--database") == "postgresql"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    open_plant(Settings(data_dir=folder, database_url=url)).close()
    return url or folder


@pytest.fixture
def database_url(request, migrated, tmp_path):
    """None stands for the SQLite file in the data folder."""
    if isinstance(migrated, str):
        server = request.getfixturevalue("postgres")
        url = server.new_database(template=migrated.rpartition("/")[2])
        yield url
        server.drop_database(url)
    else:
        shutil.copytree(migrated, tmp_path / "data")
        yield None


@pytest.fixture
def overrides():
    """Settings that a test module changes, by defining this fixture again."""
    return {}


@pytest.fixture
def plant(tmp_path, database_url, overrides):
    usual = {"data_dir": tmp_path / "data", "database_url": database_url, "timezone": "Europe/Minsk", "workers": 1}
    plant = open_plant(load_settings(**{**usual, "port": free_port(), **overrides}))
    yield plant
    plant.close()


@pytest.fixture
def people(plant):
    return add_people(plant)


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    return FileSystemBytecodeCache(tmp_path_factory.mktemp("templates"))


@pytest.fixture(scope="session")
def built_app(tmp_path_factory, compiled_templates):
    """Building an app takes longer than most tests do, so they share one. Returns it with its first config."""
    with closing(open_plant(Settings(data_dir=tmp_path_factory.mktemp("unused")))) as plant:
        app = create_app(plant)
    app.testing, app.jinja_env.bytecode_cache = True, compiled_templates
    return app, dict(app.config)


@pytest.fixture
def app(plant, built_app):
    """The shared app, serving this test's plant, with nothing left over from another test."""
    app, config = built_app
    app.config.update(config, SECRET_KEY=plant.secret_key)
    app.extensions.update(
        plant=plant,
        login_throttle=Throttle(TRIES_A_MINUTE, 60),
        request_throttle=Throttle(plant.settings.requests_per_minute, 60),
    )
    return app


@pytest.fixture
def pages(app, people):
    """pages("qc") is a test client logged in with that role; pages(None) is a stranger's."""
    return cache(lambda role="qc": page_client(app, people.get(role)))


@pytest.fixture
def api(app):
    """api("qc") is a test client with a token of that role."""
    return cache(lambda role="qc": api_client(app, role))


@pytest.fixture(scope="session")
def isolated_gauge():
    gauge = Isolated()
    yield gauge
    gauge.close()


@pytest.fixture
def work(plant, isolated_gauge):
    """work() measures every waiting scan, as a worker would."""

    def drain():
        while measure_one_scan(plant, isolated_gauge):
            pass

    return drain


@pytest.fixture
def service(plant):
    """Nothing runs until service.start()."""
    service = Service(plant)
    yield service
    service.close()


@pytest.fixture
def site(plant, compiled_templates):
    """The pages alone, on a thread: much quicker to start than the service, and at the same address."""
    app = create_app(plant)
    app.jinja_env.bytecode_cache = compiled_templates
    server = make_server("127.0.0.1", plant.settings.port, app, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, plant, people):
    """visit("qc", language="ru", size="phone") is a logged-in window on the `site` or the started `service`."""
    windows, problems = [], []

    def open_window(role=None, **options):
        windows.append(open_page(browser, plant.settings.base_url, role, problems=problems, **options))
        return windows[-1]

    yield open_window
    for window in windows:
        window.context.close()
    assert not problems
