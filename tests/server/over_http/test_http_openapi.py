"""/openapi.json. That the answers fit its schemas is a part of test_http_parity.py."""

import json
import random

from openapi_schema_validator import OAS31Validator
from openapi_spec_validator import validate
from support.examples import TIMES
from support.servers.http_calls import next_envelope
from support.servers.ledgers import Desk

from railexpress.server import Server, Settings
from railexpress.server.http import openapi
from railexpress_client import v1

VALUES = {
    "date-time": ["2024-06-03T06:00:00Z", "2024-06-03T23:59:59.5+08:00", "0001-01-01T00:00:00+14:00"],
    "double": [0, 1, 10.5, -1, 1e308, 1e-320],
    "int32": [0, 1, 2, -1, 2**31 - 1],
    "int64": ["0", "1", "-1", str(2**63 - 1)],
    "uint64": ["0", "1", str(2**64)],
    "byte": ["", "AAAA", "CgUKAzIuMA=="],
    "boolean": [False, True],
    "duration": ["0s", "0.05s", "-1s", "999999999999999s"],
    "string": ["", "A", "B", "T1", "express", "2024-06-03", "08:00", "0", "北京南", "\0", "x" * 300],
}


def instance(schema, schemas, chance):
    if "$ref" in schema:
        return instance(schemas[schema["$ref"].rpartition("/")[2]], schemas, chance)
    if "enum" in schema:
        return chance.choice(schema["enum"])
    if "properties" in schema:
        share = chance.choice([0.2, 0.5, 0.9])
        chosen = [name for name in schema["properties"] if chance.random() < share]
        return {name: instance(schema["properties"][name], schemas, chance) for name in chosen}
    if "additionalProperties" in schema:
        return {chance.choice(VALUES["string"]): instance(schema["additionalProperties"], schemas, chance)}
    if "items" in schema:
        return [instance(schema["items"], schemas, chance) for _ in range(chance.randrange(3))]
    if "minimum" in schema:
        return chance.choice([schema["minimum"], 1, schema["maximum"]])
    return chance.choice(VALUES[schema.get("format", "duration" if "pattern" in schema else schema["type"])])


def test_the_document_is_valid_and_has_the_servers_methods_with_their_comments(open_service, http):
    validate(document := http.request("GET", "/openapi.json").json)
    assert list(document["paths"]) == [each.path for each in open_service.server.methods if each.is_own]
    assert "It holds none." in document["paths"]["/railexpress.v1.Bookings/Quote"]["post"]["description"]
    fields = document["components"]["schemas"]["Shipment"]["properties"]
    assert list(fields) == [each.json_name for each in v1.Shipment.DESCRIPTOR.fields]
    assert all(each["description"] for each in fields.values())
    assert document["security"] == []


def test_a_planner_with_tokens_lists_no_bookings_and_names_the_rights():
    validate(document := openapi._document(Server(Settings()).methods, has_tokens=True))
    assert {path.split("/")[1] for path in document["paths"]} == {"railexpress.v1.Planner"}
    assert "Booking" not in document["components"]["schemas"]
    assert "the right to plan" in document["paths"]["/railexpress.v1.Planner/Solve"]["post"]["description"]
    assert (
        document["components"]["securitySchemes"][next(iter(document["security"][0]))]["scheme"] == "bearer"
    )


def test_requests_that_are_made_from_the_document_give_no_500(open_service, http):
    document, chance = http.request("GET", "/openapi.json").json, random.Random(TIMES)
    schemas, codes = document["components"]["schemas"], set()
    errors = OAS31Validator(schemas["ConnectError"])
    for item in document["paths"].values():
        name = item["post"]["operationId"]
        [(media_type, content)] = item["post"]["requestBody"]["content"].items()
        (desk := Desk(open_service.client)).publish("T1: A 08:00, B 09:00")
        for _ in range(12 * TIMES):
            request = instance(content["schema"], schemas, chance)
            if "ledger" in schemas[f"{name}Request"]["properties"] and chance.random() < 0.9:
                request["ledger"] = desk.ledger
            if media_type == "application/json":
                answer = http.call(name, request)
                assert answer.status < 500, (name, request, answer)
                error = answer.json if answer.status != 200 else None
            else:
                with http.stream(name, request) as response:
                    error = json.loads(next_envelope(response)[1]).get("error")
            if error:
                errors.validate(error)
            codes.add(error["code"] if error else "ok")
    assert (
        {"ok", "invalid_argument"}
        <= codes
        <= {"ok", "invalid_argument", "not_found", "failed_precondition", "already_exists"}
    )
