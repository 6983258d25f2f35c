"""create, upgrade, set and env."""

from __future__ import annotations

import json
import re
import shlex

from .health import expect_start
from .stacks import Stack, find_stack, our_stack, outputs_of, settled_stack, showing_causes, wait_for_stack
from .tables import expect_usable, record_switch
from .tools import CLONE, Stop, announce_account, change, region, run, say

LOCAL_ISSUER = "usersctl"
DEFAULTS = {
    "AuthIssuer": LOCAL_ISSUER,
    "AuthAudience": "bulk-users",
    "AuthRoleClaim": "roles",
    "MaxAccessChanges": "50",
    "MaxChanges": "200",
    "MemorySize": "512",
    "VendedAccessLog": "true",
}
# A guided deploy saves one stack's answers in samconfig.toml. This section does not exist, so SAM reads none of them.
NO_SAVED_ANSWERS = ["--config-env", "none"]
# What env prints if it fails. eval would otherwise succeed, and leave another stack's values in place.
NO_ENV = "unset URL TABLE; false"


def parse_parameters(arguments: list[str], known: list[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals:
            raise Stop(f"{argument!r} is not of the form Parameter=Value. Put a value with a space in quotes.")
        if key not in known:
            raise Stop(f"there is no parameter {key!r}. The parameters are {', '.join(sorted(known))}.")
        if parameters.setdefault(key, value) != value:
            raise Stop(f"{key} is given twice.")
    return parameters


def template_parameters() -> list[str]:
    template = (CLONE / "template.yaml").read_text(encoding="utf-8")
    section = re.split(r"(?m)^(?=\w)", template.partition("\nParameters:\n")[2])[0]
    return re.findall(r"(?m)^  (\w+):", section)


def override(key: str, value: str) -> str:
    """A parameter as SAM reads it. Without the inner quotes, SAM cuts a value at a space, and refuses an empty one."""
    if re.search(r"""\\([ "']|$)|ParameterKey=""", value):
        raise Stop(f"SAM would alter this value of {key}. Create the stack without it, and then give it to set.")
    escaped = value.replace("'", "\\'")
    return f"{key}='{escaped}'"


def tag(key: str, value: str) -> str:
    """A tag as SAM reads it. Without the space at the end, SAM would make two tags of the value `a b=c`."""
    return f'"{key}"="{value}"' + (" " if "=" in key + value else "")


def deploy(name: str, *flags: str) -> None:
    with showing_causes(name):
        run(
            *["sam", "deploy", "--stack-name", name, "--region", region(), *NO_SAVED_ANSWERS],
            *["--template-file", ".aws-sam/build/template.yaml", "--capabilities", "CAPABILITY_IAM"],
            *["--resolve-s3", "--s3-prefix", name, *flags],
            folder=CLONE,
        )


def expect_no_stack(name: str) -> None:
    stack = find_stack(name)
    if stack is None or stack.is_empty():
        return
    exists = f"the stack {name} exists already in {region()}, and was left alone."
    if not stack.is_ours():
        raise Stop(f"{exists} It is not a bulk-users stack.")
    stack.expect_not_stuck()
    if stack.is_busy():
        raise Stop(f"{exists} It is in the state {stack.status}, so wait for that to end.")
    raise Stop(f"{exists} To change it, use set or upgrade.")


def create(name: str, arguments: list[str]) -> None:
    parameters = DEFAULTS | parse_parameters(arguments, template_parameters())
    announce_account()
    expect_no_stack(name)
    if parameters.get("ExistingTable"):
        expect_usable(parameters["ExistingTable"])
    # A stack with an identity provider must not trust the local key unasked.
    if parameters["AuthIssuer"] == LOCAL_ISSUER and "AuthJwks" not in parameters:
        parameters["AuthJwks"] = run("usersctl", "jwks", capture=True).strip()
    overrides = [override(key, value) for key, value in parameters.items()]
    run("sam", "build", folder=CLONE)
    # A build can take 20 minutes, in which someone else may have taken the name.
    expect_no_stack(name)
    deploy(name, "--parameter-overrides", *overrides)
    expect_start(name, f"Correct the parameter with scripts/stack set, or run: scripts/stack remove {name}")


def upgrade(name: str) -> None:
    announce_account()
    settled_stack(name)
    run("sam", "build", folder=CLONE)
    # SAM keeps the parameters that it is not given, but not the tags.
    tags = [tag(key, value) for key, value in settled_stack(name).tags.items() if not key.startswith("aws:")]
    deploy(name, "--no-fail-on-empty-changeset", *(["--tags", *tags] if tags else []))
    expect_start(name, f"To go back, check out the release that you had, and run: scripts/stack upgrade {name}")


def env(name: str) -> None:
    try:
        outputs = outputs_of(our_stack(name))
    except Stop:
        say(NO_ENV)
        raise
    say(f"export URL={shlex.quote(outputs['Url'])} TABLE={shlex.quote(outputs['TableName'])}")


def set_parameters(name: str, arguments: list[str]) -> None:
    announce_account()
    stack = settled_stack(name)
    old = stack.parameters
    wanted = parse_parameters(arguments, list(old))
    if old["AuthIssuer"] == LOCAL_ISSUER != wanted.get("AuthIssuer", LOCAL_ISSUER) and "AuthJwks" not in wanted:
        raise Stop(
            "nothing was changed, since the stack would go on trusting the key of usersctl. "
            "Add AuthJwks= to find the new issuer's keys by discovery, or give their URL there."
        )
    if wanted.get("ExistingTable"):
        expect_usable(wanted["ExistingTable"])
    expect_start(name, update(stack, wanted))


def update(stack: Stack, wanted: dict[str, str]) -> str:
    """Gives a stack these parameters, and returns the advice on how to go back."""
    name, old = stack.name, stack.parameters
    for key, value in wanted.items():
        say(f"{key}: {old[key]!r} -> {value!r}" if value != old[key] else f"{key}: {value!r} already")
    changed = [key for key in wanted if wanted[key] != old[key]]
    if not changed:
        say("There is nothing to change.")
        return "Correct the parameter with scripts/stack set."
    if "ExistingTable" in changed:
        record_switch(stack.outputs["TableName"], wanted["ExistingTable"] or stack.resources()["Table"])
    parameters: list[dict[str, str | bool]] = [
        {"ParameterKey": key, "ParameterValue": wanted[key]}
        if key in wanted
        else {"ParameterKey": key, "UsePreviousValue": True}
        for key in old
    ]
    with showing_causes(name):
        change(
            *["cloudformation", "update-stack", "--stack-name", name, "--use-previous-template"],
            *["--capabilities", "CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND", "--parameters", json.dumps(parameters)],
        )
        wait_for_stack(name)
        status = settled_stack(name).status
        if status != "UPDATE_COMPLETE":
            raise Stop(f"the update failed, and the stack's status is {status}.")
    say(f"The stack {name} has the new parameters.")
    return "To go back, run: " + shlex.join(["scripts/stack", "set", name, *(f"{key}={old[key]}" for key in changed)])
