"""What the trial checks. Requests go to the stack's URL, so that they test the gateway and the function's own policy."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .tools import CLONE, Stop, ask_aws, say
from .trial_stack import Json, TrialStack, address

Check = Callable[[TrialStack], None]


def record(n: int, **fields: object) -> Json:
    return {"userName": f"employee{n}", **fields}


def expect_equal(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise Stop(f"{what}: expected {expected}, but got {found}")


def published_example(stack: TrialStack) -> None:
    records = json.loads((CLONE / "tests/suite/endpoint/reference-request.json").read_text(encoding="utf-8"))
    stack.put(records).expect(200, successCount=2, failureCount=0)


def no_token(stack: TrialStack) -> None:
    stack.put([record(0)], token="").expect(401, code="900902")


def no_role(stack: TrialStack) -> None:
    stack.put([record(0)], token=stack.usersctl("token", "--role", "Reader")).expect(403, code="900910")


def mixed_result(stack: TrialStack) -> None:
    answer = stack.update([record(0, phoneNumber="555-0101"), record(1, departmentId="NOWHERE")])
    answer.expect(200, successCount=1)
    expect_equal("the error codes", answer.codes(), ["notInCatalog"])


def taken_email(stack: TrialStack) -> None:
    answer = stack.update([record(2, email=address(3))])
    answer.expect(400, successCount=0)
    expect_equal("the error codes", answer.codes(), ["emailTaken"])


def swap(stack: TrialStack) -> None:
    stack.update([record(4, email=address(5)), record(5, email=address(4))]).expect(200, successCount=2)


def race(stack: TrialStack) -> None:
    requests = [[record(n, email=address("-contested"))] for n in (6, 7)]
    with ThreadPoolExecutor(len(requests)) as threads:
        winner, loser = sorted(threads.map(stack.update, requests), key=lambda answer: answer.status)
    winner.expect(200, successCount=1)
    loser.expect(400, successCount=0)
    expect_equal("the loser's error codes", loser.codes(), ["emailTaken"])


def ring(stack: TrialStack) -> None:
    """It fills a transaction, so its history entries are parked on the users, and then copied out."""
    records = [record(100 + n, email=address(100 + (n + 1) % 50), lockedOut=True) for n in range(50)]
    stack.update(records).expect(200, successCount=50, accessChanges=50)
    parked = ask_aws(
        *["dynamodb", "scan", "--table-name", stack.table, "--consistent-read", "--select", "COUNT"],
        *["--filter-expression", "attribute_exists(parkedEntry)"],
    )
    expect_equal("the entries that are still parked", parked["Count"], 0)


def header_not_ascii(stack: TrialStack) -> None:
    stack.update([record(8, phoneNumber="555-0108")], header="X-Viewer-City: Århus").expect(200, successCount=1)


def after_idling(seconds: int) -> Check:
    def check(stack: TrialStack) -> None:
        say(f"Waiting {seconds} seconds, so that Lambda freezes the function and DynamoDB closes its connections.")
        time.sleep(seconds)
        answer = stack.update([record(9, phoneNumber="555-0109")])
        answer.expect(200, successCount=1)
        # Retries would hide a dead connection from the answer.
        line = stack.summaries([answer])[0]
        expect_equal("its calls to DynamoDB", line["calls"], 2)

    return check


def stored_as_answered(stack: TrialStack) -> None:
    stored = {user["userName"]: user for user in json.loads(stack.usersctl("export", "--table", stack.table))["users"]}
    fields = ("email", "phoneNumber", "departmentId", "lockedOut")
    for name, expected in stack.users.items():
        expect_equal(name, [stored.get(name, {}).get(key) for key in fields], [expected[key] for key in fields])


def verify(stack: TrialStack) -> None:
    stack.usersctl("verify", "--table", stack.table)


def check_history(stack: TrialStack) -> None:
    stack.usersctl("history", "--check", "--table", stack.table)


def of_requests(idle_seconds: int) -> dict[str, Check]:
    return {
        "the published example": published_example,
        "a 401 without a token": no_token,
        "a 403 without the role": no_role,
        "a mixed result": mixed_result,
        "a taken email": taken_email,
        "a swap": swap,
        "two requests that race for one address": race,
        "a ring of 50 that changes access": ring,
        "a header that is not ASCII": header_not_ascii,
        f"a request after {idle_seconds} idle seconds": after_idling(idle_seconds),
    }


OF_THE_TABLE: dict[str, Check] = {
    "the table has what the answers said": stored_as_answered,
    "`usersctl verify`": verify,
    "`usersctl history --check`": check_history,
}
