"""trial: makes a stack of its own, checks it, times it, and removes it."""

from __future__ import annotations

import os
import re
import secrets
import shlex
import signal
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from . import tables, trial_checks, trial_timing
from .deploy import DEFAULTS, create
from .remove import delete_stack
from .stacks import our_stack, wait_for_stack
from .tools import Stop, announce_account, ask_aws, change, confirm, find, profile, region, run, say
from .trial_stack import TrialStack

IDLE_SECONDS = 75
NAME_PREFIX = "bulk-users-trial-"
# The variables with which usersctl would take another token, issuer, limit or table.
CALLERS_VARIABLES = r"ACCESS_TOKEN|AUTH_\w+|MAX_(ACCESS_)?CHANGES|TABLE_NAME|AWS_ENDPOINT_URL_DYNAMODB"
PLAN = """This makes the stack {name} in {region}: a function, its role, an HTTP API, a table, two logs and alarms.
It fills the table with 1000 made-up users, checks and times the endpoint, and then removes all of that.
It uses about 40,000 write units and 25,000 read units, which cost a few cents. After the build, it takes about 10 minutes.
SAM's shared bucket stays, with an old version of the uploaded code. If the account has no such bucket, SAM makes one."""


@dataclass
class Report:
    # Why each step failed, or None if it passed.
    failures: dict[str, str | None] = field(default_factory=dict)
    timings: list[str] = field(default_factory=list)

    def attempt(self, step: str, work: Callable[[], object]) -> bool:
        say(f"\n== {step}")
        self.failures[step] = "interrupted"
        try:
            work()
            self.failures[step] = None
        except Stop as error:
            self.failures[step] = str(error)
        say(self.failures[step] or "passed")
        return self.failures[step] is None

    def has_passed(self) -> bool:
        return not any(self.failures.values())

    def markdown(self, account: str) -> str:
        def cell(failure: str | None) -> str:
            return f"**failed**: `{re.sub(r'[|`]', ' ', ' '.join(failure.split()))}`" if failure else "passed"

        verdict = "passed" if self.has_passed() else "failed"
        lines = [f"## The bulk-users trial {verdict}", "", f"In {region()}, with {DEFAULTS['MemorySize']} MB.", ""]
        lines += ["| check | result |", "|---|---|"]
        lines += [f"| {step} | {cell(failure)} |" for step, failure in self.failures.items()]
        # AWS's errors name the account, and the caller within it.
        text = re.sub(r"arn:aws[\w-]*:(iam|sts)::[^\s`]+", "ARN", "\n".join([*lines, "", *self.timings]))
        return text.replace(account, "ACCOUNT").rstrip()


def trial(yes: bool, idle_seconds: int) -> int:
    for variable in [name for name in os.environ if re.fullmatch(CALLERS_VARIABLES, name)]:
        del os.environ[variable]
    for program in ("aws", "sam", "usersctl", "curl"):
        find(program)
    name = NAME_PREFIX + secrets.token_hex(4)
    account = announce_account()
    confirm(PLAN.format(name=name, region=region()), yes)
    say(f"If this is killed, remove the stack with: {removal_command(name)}")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    report = Report()
    try:
        with tempfile.TemporaryDirectory() as folder:
            examine(name, Path(folder), idle_seconds, report)
    except (Stop, KeyboardInterrupt) as error:
        report.failures["the whole trial"] = str(error) or "interrupted"
    finally:
        is_removed = False
        try:
            is_removed = report.attempt("removing everything", partial(remove_everything, name))
        except KeyboardInterrupt:
            say("interrupted")
        say("\n" + report.markdown(account))
        if not is_removed:
            say(f"\nSomething may be left. To finish removing it, run: {removal_command(name)}")
    return 0 if report.has_passed() else 1


def examine(name: str, folder: Path, idle_seconds: int, report: Report) -> None:
    def deploy() -> None:
        keys = run("usersctl", "jwks", capture=True, folder=folder).strip()
        create(name, [f"AuthJwks={keys}"])

    if not report.attempt("the deploy", deploy):
        return
    deployed = our_stack(name)
    stack = TrialStack(
        deployed.outputs["Url"], deployed.outputs["TableName"], deployed.resources()["FunctionLog"], folder
    )
    if not report.attempt("the import", stack.prepare):
        return
    for step, check in trial_checks.of_requests(idle_seconds).items():
        report.attempt(step, partial(check, stack))
    report.attempt("the timings", lambda: report.timings.extend(trial_timing.measure(stack)))
    for step, check in trial_checks.OF_THE_TABLE.items():
        report.attempt(step, partial(check, stack))


def removal_command(name: str) -> str:
    settings = {"AWS_REGION": region(), "AWS_PROFILE": profile()}
    prefix = "".join(f"{variable}={shlex.quote(value)} " for variable, value in settings.items() if value)
    return f"{prefix}scripts/stack trial --remove {name}"


def finish_removal(name: str) -> None:
    if not re.fullmatch(NAME_PREFIX + "[0-9a-f]{8}", name):
        raise Stop(f"{name} is not the name of a trial's stack, and was left alone.")
    announce_account()
    remove_everything(name)
    say(f"Nothing is left of {name}.")


def remove_everything(name: str) -> None:
    """The table and the log outlive the stack. CloudFormation names both after it, so they can be found without it."""
    if wait_for_stack(name):
        delete_stack(name)
    for table in tables.table_names():
        if table.startswith(f"{name}-Table-") and tables.wait_for_table(table):
            # Otherwise DynamoDB would keep a backup for 35 days, which nobody can delete.
            tables.set_recovery(table, False)
            tables.delete(table)
    for log in ask_aws("logs", "describe-log-groups", "--log-group-name-pattern", name)["logGroups"]:
        if name in log["logGroupName"]:
            change("logs", "delete-log-group", "--log-group-name", log["logGroupName"])
    if stack := wait_for_stack(name):
        raise Stop(f"the stack {name} is still there, in the state {stack.status}.")
