"""Times the benchmark's four kinds of change on the trial's stack."""

from __future__ import annotations

import re
import time
from statistics import median

from .trial_stack import USERS, Answer, Json, TrialStack, address

RUNS = 3
BATCH = 25
# A new table earns 4000 write units a second, and the dearest request costs 6000.
SECONDS_BETWEEN_RUNS = 2
# A batch takes about twice as long as one statement if they run together, and 25 times as long if they do not.
SERIAL_RATIO = 7
ONE_PROFILE = "1 profile"
ONE_BATCH = f"{BATCH} profiles"
# Each timing's number of records, and what changes in them.
TIMINGS = {
    f"{USERS} unchanged": (USERS, None),
    f"{USERS} profiles": (USERS, "phoneNumber"),
    f"{USERS} changes of access": (USERS, "lockedOut"),
    f"{USERS} emails": (USERS, "email"),
    ONE_PROFILE: (1, "phoneNumber"),
    ONE_BATCH: (BATCH, "phoneNumber"),
}
LOGGED = ("durationMs", "readMs", "writeMs", "waitMs", "calls", "rounds")


def changed(user: Json, key: str | None, turn: int) -> Json:
    values = {
        "phoneNumber": f"555-1{turn:03}",
        "lockedOut": not user["lockedOut"],
        "email": address(f"-{turn}-{user['userName']}"),
    }
    return user | ({key: values[key]} if key else {})


def measure(stack: TrialStack) -> list[str]:
    """Returns the lines for the report."""
    answers: list[Answer] = []
    for count, key in TIMINGS.values():
        for _ in range(RUNS):
            time.sleep(SECONDS_BETWEEN_RUNS if count == USERS and key else 0)
            users = list(stack.users.values())[:count]
            answers.append(stack.update([changed(user, key, len(answers)) for user in users]))
            answers[-1].expect(200, successCount=count)
    lines = stack.summaries(answers)

    report = [f"| median of {RUNS} | ms at the client | {' | '.join(LOGGED)} |", "|---" * (len(LOGGED) + 2) + "|"]
    write_ms = {}
    for position, name in enumerate(TIMINGS):
        runs = slice(position * RUNS, (position + 1) * RUNS)
        logged = {key: median(line[key] for line in lines[runs]) for key in LOGGED}
        at_client = median(answer.milliseconds for answer in answers[runs])
        report.append(f"| {name} | {at_client:.0f} | {' | '.join(map(str, logged.values()))} |")
        write_ms[name] = max(logged["writeMs"], 1)

    ratio = write_ms[ONE_BATCH] / write_ms[ONE_PROFILE]
    order = "one after another" if ratio > SERIAL_RATIO else "at the same time"
    log = "\n".join(stack.log_lines("REPORT"))
    return [
        *report,
        "",
        f"- A batch of {BATCH} statements took {ratio:.1f} times as long as one, so they seem to run {order}.",
        f"- Longest start-up: {greatest(log, 'Init Duration', 'ms')}.",
        f"- Most memory used: {greatest(log, 'Max Memory Used', 'MB')}.",
    ]


def greatest(log: str, label: str, unit: str) -> str:
    """Of a figure in Lambda's own REPORT lines."""
    values = [float(value) for value in re.findall(rf"{label}: ([\d.]+) {unit}", log)]
    return f"{max(values):.0f} {unit}" if values else "not in the log"
