"""The trial's stack, as its checks and timings reach it."""

from __future__ import annotations

import json
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .tools import CLONE, SECONDS_BETWEEN_POLLS, Stop, ask_aws, run, say, start

Json = dict[str, Any]
USERS = 1000
# The stack keeps the limits that create gives it, so each request lifts them.
NO_LIMITS = f"maxChanges={USERS}&maxAccessChanges={USERS}"
ATTEMPTS_IF_BUSY = 5
POLLS_OF_THE_LOG = 40


def address(n: int | str) -> str:
    return f"employee{n}@example.com"


def full_record(n: int) -> Json:
    roles = [("Close", "CloseAdmin"), ("Certification", "Reconciler"), ("JournalEntry", "Preparer")]
    return {
        "userName": f"employee{n}",
        "name": {"firstName": "First", "middleName": "M", "lastName": "Last", "displayName": f"Employee {n}"},
        "email": address(n),
        "phoneNumber": "555-0100",
        "departmentId": "SALES",
        "locationId": "Americas",
        "roles": [{"type": kind, "value": value} for kind, value in roles],
        "userAccess": {"r2REnabled": True, "accessClose": True},
        "lockedOut": False,
    }


@dataclass
class Answer:
    status: int
    text: str
    milliseconds: float

    @property
    def body(self) -> Json:
        """It is empty if something in front of the function has answered with no JSON."""
        try:
            body = json.loads(self.text)
        except ValueError:
            return {}
        return body if isinstance(body, dict) else {}

    def codes(self) -> list[str]:
        return [error["code"] for failure in self.body.get("failedResults", []) for error in failure["errors"]]

    def expect(self, status: int, **values: object) -> None:
        if self.status != status or any(self.body.get(key) != value for key, value in values.items()):
            raise Stop(f"expected {status} with {json.dumps(values)}, but got {self.status}: {self.text[:300]}")


@dataclass
class TrialStack:
    url: str
    table: str
    log: str
    # usersctl runs here, so the key in this folder's .bulk-users is the one that the stack trusts.
    folder: Path
    token: str = ""
    # Each generated user, as the answers so far say that they are stored.
    users: dict[str, Json] = field(default_factory=dict)

    def usersctl(self, *arguments: str) -> str:
        return run("usersctl", *arguments, capture=True, folder=self.folder).strip()

    def prepare(self) -> None:
        """Imports the published example's two users and the generated ones, and waits for the URL."""
        self.users = {record["userName"]: record for record in map(full_record, range(USERS))}
        directory = json.loads((CLONE / "src/ctl/sample-directory.json").read_text(encoding="utf-8"))
        directory["users"] += self.users.values()
        (self.folder / "users.json").write_text(json.dumps(directory), encoding="utf-8")
        self.usersctl("import", "--table", self.table, "users.json")
        self.token = self.usersctl("token")
        # A new API's name and routes can take a moment to be known.
        for _ in range(20):
            if self.put([], token="").status not in (0, 404):
                break
            time.sleep(SECONDS_BETWEEN_POLLS)

    def put(self, records: list[Json], query: str = "", *, token: str | None = None, header: str = "") -> Answer:
        """Sends the records. The status is 0 if no answer came."""
        token = self.token if token is None else token
        headers = ["Content-Type: application/json", "Expect:", header, token and f"Authorization: Bearer {token}"]
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            Path(scratch, "body").write_text(json.dumps(records), encoding="utf-8")
            Path(scratch, "headers").write_text("\n".join(filter(None, headers)), encoding="utf-8")
            command = ["curl", "--disable", "--silent", "--show-error", "--max-time", "40", "--request", "PUT"]
            command += [f"{self.url}?{query}" if query else self.url, "--header", "@headers", "--data-binary", "@body"]
            command += ["--write-out", r"\n%{http_code} %{time_total}"]
            for _ in range(ATTEMPTS_IF_BUSY):
                done = start(command, capture=True, folder=Path(scratch))
                text, _, figures = done.stdout.rpartition("\n")
                status, seconds = figures.replace(",", ".").split() or ("0", "0")
                # The gateway allows 10 requests a second.
                if status != "429":
                    break
                time.sleep(1)
        return Answer(int(status), text or done.stderr.strip(), float(seconds) * 1000)

    def update(self, records: list[Json], *, header: str = "") -> Answer:
        """Sends changes to generated users, and remembers those that the answer calls a success."""
        answer = self.put(records, f"partial=true&{NO_LIMITS}", header=header)
        succeeded = {result["username"] for result in answer.body.get("successResults", [])}
        for record in records:
            if record["userName"] in succeeded:
                self.users[record["userName"]] |= record
        return answer

    def log_lines(self, word: str) -> list[str]:
        found = ask_aws("logs", "filter-log-events", "--log-group-name", self.log, "--filter-pattern", word)
        return [line for event in found["events"] for line in event["message"].splitlines() if word in line]

    def summaries(self, answers: list[Answer]) -> list[Json]:
        """The line `request finished` of each answer. A line can take a while to reach the log."""
        wanted = [answer.body["requestId"] for answer in answers]
        say("Waiting for the function's log.")
        for _ in range(POLLS_OF_THE_LOG):
            lines = [json.loads(line) for line in self.log_lines("durationMs") if line.startswith("{")]
            found = {line.get("requestId"): line for line in lines}
            if found.keys() >= set(wanted):
                return [found[request] for request in wanted]
            time.sleep(SECONDS_BETWEEN_POLLS)
        raise Stop("the function's log lacks the line of a request")
