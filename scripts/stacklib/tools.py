"""Runs aws, sam and usersctl, all on one account and region, and talks to the user."""

from __future__ import annotations

import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

CLONE = Path(__file__).resolve().parents[2]
PROFILE_VARIABLES = ("AWS_PROFILE", "AWS_DEFAULT_PROFILE")
# These beat the user's own configuration, which could make the AWS CLI wait for keys, or hide an error's code.
PLAIN_CLI = {"AWS_PAGER": "", "AWS_CLI_ERROR_FORMAT": "legacy", "AWS_CLI_AUTO_PROMPT": "off"}
DENIED = r"\(AccessDenied(Exception)?\)"
SECONDS_BETWEEN_POLLS = 3
SECONDS_OF_RETRIES = 300


class Stop(Exception):
    """Ends the command with this message."""


def say(text: str) -> None:
    print(text, flush=True)


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)


def confirm(plan: str, yes: bool) -> None:
    say(plan)
    if yes:
        return
    if not sys.stdin.isatty():
        raise Stop("nothing was changed, because there is no terminal to ask on. Add --yes at the end.")
    print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise Stop("cancelled; nothing was changed.")


def find(program: str) -> str:
    path = shutil.which(program)
    if path is None:
        raise Stop(f"{program} is not on the PATH. docs/deploy.md says how to install it.")
    return path


def profile() -> str | None:
    """The AWS CLI and SAM each prefer another of the two variables, so they could work on two accounts."""
    names = [os.environ[variable] for variable in PROFILE_VARIABLES if os.environ.get(variable)]
    if len(set(names)) > 1:
        raise Stop(f"AWS_PROFILE is {names[0]!r}, but AWS_DEFAULT_PROFILE is {names[1]!r}. Unset one of them.")
    return names[0] if names else None


def environment() -> dict[str, str]:
    variables = {name: value for name, value in os.environ.items() if name not in PROFILE_VARIABLES} | PLAIN_CLI
    if name := profile():
        variables |= dict.fromkeys(PROFILE_VARIABLES, name)
    return variables


@functools.cache
def region() -> str:
    """The region, chosen as usersctl chooses it. SAM would ignore AWS_REGION, so each tool is told."""
    name = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    if not name:
        command = [find("aws"), "configure", "get", "region"]
        name = subprocess.run(command, env=environment(), stdout=subprocess.PIPE, text=True, check=False).stdout.strip()
    if not name:
        raise Stop("no region is set. Set AWS_REGION.")
    return name


@functools.cache
def announce_account() -> str:
    """Says, once, which account is about to be changed, and returns its number."""
    account = str(ask_aws("sts", "get-caller-identity")["Account"])
    say(f"Using the AWS account {account} in {region()}" + (f", with the profile {profile()}." if profile() else "."))
    return account


def start(command: list[str], *, capture: bool, folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [find(command[0]), *command[1:]],
        env=environment() | {"AWS_REGION": region(), "AWS_DEFAULT_REGION": region()},
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=capture,
        encoding="utf-8",
        errors="replace",
        check=False,
    )


def failure(command: list[str], done: subprocess.CompletedProcess[str]) -> Stop:
    return Stop(f"{' '.join(command[:3])} failed. {(done.stderr or 'Its message is above.').strip()}")


def run(*command: str, capture: bool = False, folder: Path | None = None) -> str:
    """Prints a command, and runs it."""
    say("+ " + shlex.join(command))
    done = start(list(command), capture=capture, folder=folder)
    if done.returncode != 0:
        raise failure(list(command), done)
    return done.stdout or ""


def change(*arguments: str, retry_on: str | None = None) -> None:
    """Makes a call that changes something. It tries again for a while if the error matches the pattern `retry_on`."""
    give_up = time.monotonic() + SECONDS_OF_RETRIES
    while True:
        try:
            run("aws", *arguments, "--region", region(), capture=True)
            return
        except Stop as error:
            passing = re.search(retry_on, str(error)) if retry_on else None
            if passing is None or time.monotonic() > give_up:
                raise
            say(f"Waiting to try again, after {passing[0]}.")
            time.sleep(SECONDS_BETWEEN_POLLS)


def ask_aws(*arguments: str, missing: str | None = None) -> Any:
    """The answer to a call that changes nothing. It is None only if AWS's error matches the pattern `missing`."""
    command = ["aws", *arguments, "--region", region(), "--output", "json"]
    done = start(command, capture=True)
    if done.returncode == 0:
        return json.loads(done.stdout or "{}")
    if missing and re.search(missing, done.stderr):
        return None
    raise failure(command, done)
