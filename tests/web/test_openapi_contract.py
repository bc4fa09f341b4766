"""Schemathesis, seeded, against the service's own OpenAPI document.

For a longer search: CONTRACT_EXAMPLES=200 CONTRACT_SEED=7 pytest tests/web/test_openapi_contract.py
"""

import os
import socket

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from qc_service.accounts.tokens import create_token
from qc_service.alerts.channels import add_channel
from qc_service.roles import SERVICE
from tests.support.full_plant import fill_plant
from tests.support.lots import ADMIN
from tests.support.receivers import Webhook

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("CONTRACT_EXAMPLES", "8"))  # for each operation, valid and invalid
SEED = int(os.environ.get("CONTRACT_SEED", "1"))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
SENDS = "/api/v1/channels/{id}/test"
# Random names and ids end at "not found". With these, a request gets as far as the code that does the work.
KNOWN = {
    "id": 1,
    "lot_id": 1,
    "mill": "M2",
    "version": "plant-1",
    "tube_type": "BRT-49",
    "contact_medium": "air",
    "first_lot": "W-1",
}


@pytest.fixture
def overrides():
    return {"requests_per_minute": 10**6}


@pytest.fixture
def schema(app):
    return schemathesis.openapi.from_wsgi("/api/openapi.json", app)


def as_admin(plant):
    return {"Authorization": f"Bearer {create_token(plant, SERVICE, 'contract', 'admin')[1]}"}


def steer(case, known):
    for part in (case.path_parameters, case.query, case.body):
        if isinstance(part, dict):
            part.update({name: value for name, value in known.items() if type(part.get(name)) is type(value)})


def probe(operation, mode, headers, statuses):
    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode), st.sampled_from([KNOWN, KNOWN, {}]))
    def run(case, known):
        # A generated address is never stored or even parsed.
        steer(case, known | {"url": "json://127.0.0.1:9/nowhere"})
        response = case.call(headers=headers)
        statuses.add(response.status_code)
        try:
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as group:
            findings.append(
                f"{operation.label}: {group.exceptions[0]}\n{case.path_parameters} {case.query} {case.body}"
            )

    findings = []
    run()
    return findings[:1]


def test_no_generated_request_gives_a_server_error_or_an_answer_outside_the_schema(
    plant, schema, isolated_gauge, monkeypatch
):
    fill_plant(plant, isolated_gauge)
    contacted = []

    def refuse_contact(*arguments, **_options):
        contacted.append(arguments)
        raise OSError("the contract test contacts nothing")

    monkeypatch.setattr(socket, "getaddrinfo", refuse_contact)
    monkeypatch.setattr(socket.socket, "connect", refuse_contact)
    operations = [found.ok() for found in schema.get_all_operations() if found.ok().path != SENDS]
    # Those that retire or remove things come last, so that the others still find them.
    operations.sort(key=lambda one: (["get", "post", "patch", "delete"].index(one.method), "reject" in one.path))
    findings, succeeded = [], 0
    for operation in operations:
        statuses, headers = set(), as_admin(plant)
        findings += probe(operation, schemathesis.GenerationMode.POSITIVE, headers, statuses)
        if operation.body or operation.query or operation.path_parameters:
            findings += probe(operation, schemathesis.GenerationMode.NEGATIVE, headers, statuses)
        succeeded += min(statuses) < 300
    assert not findings, "\n\n".join(findings)
    assert not contacted
    assert succeeded > 0.7 * len(operations), "too few operations were reached for the search to mean much"


@pytest.mark.parametrize("status", [200, 500])
def test_the_operation_that_sends_a_message_keeps_to_the_schema_with_a_webhook_of_our_own(plant, schema, status):
    with Webhook() as hook:
        hook.answer = lambda _heard: status
        case = schema[SENDS]["POST"].Case(path_parameters={"id": add_channel(plant, ADMIN, hook.url).id})
        assert case.call_and_validate(headers=as_admin(plant), checks=CHECKS).status_code == 200
        assert hook.tries
