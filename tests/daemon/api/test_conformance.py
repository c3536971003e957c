"""schemathesis on the API's own description."""

import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from exposure.model.errors import Refused
from workers.notifications import contacts

SAMPLE = {"time": "2025-03-04T12:00:00Z", "total_v_m": 1}
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def test_generated_requests_meet_no_server_error_and_no_breach_of_the_schema(clients, monkeypatch):
    def unresolved(_settings, _url):
        raise Refused("no generated host is looked up")

    # So no webhook is stored either; and nothing here delivers mail.
    monkeypatch.setattr(contacts, "addresses_of", unresolved)
    schema = schemathesis.openapi.from_asgi("/api/v1/openapi.json", clients.app)
    user_token, probe_token = clients.secret("regulator", "token"), clients.probe_token()
    operations = sorted((result.ok() for result in schema.get_all_operations()), key=lambda o: o.method == "delete")
    answered = set()

    def exercise(operation):
        is_for_probes = operation.path.endswith("/probe/samples")
        headers = {"Authorization": f"Bearer {probe_token if is_for_probes else user_token}"}
        modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

        @settings(max_examples=12, phases=[Phase.generate])
        @given(case=st.one_of(modes), uses_real_ids=st.booleans())
        def attempt(case, uses_real_ids):
            # A random id finds nothing, so half of the requests go to rows that exist.
            if uses_real_ids and case.path_parameters and "task_id" not in case.path_parameters:
                case.path_parameters = dict.fromkeys(case.path_parameters, 1)
                if operation.path.endswith("/dossier"):
                    # Drawing is slow, and alters nothing in the reply.
                    case.query = {**(case.query or {}), "format": "json"}
            if uses_real_ids and is_for_probes:
                # A random time is seldom one that a probe's clock could show.
                case.body, case.media_type = {"samples": [SAMPLE]}, "application/json"
            reply = case.call(headers=headers | ({"If-Match": "*"} if uses_real_ids else {}))
            case.validate_response(reply, checks=CHECKS)
            answered.update([operation.label] * (reply.status_code < 300))

        attempt()

    for operation in operations:
        exercise(operation)
    assert len(answered) > len(operations) / 2, sorted(answered)
    assert "POST /api/v1/probe/samples" in answered
