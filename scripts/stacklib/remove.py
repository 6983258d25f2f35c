"""remove and delete-table."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator

from . import tables
from .deploy import NO_SAVED_ANSWERS
from .stacks import Stack, events_of, our_stack, wait_for_stack
from .tools import CLONE, Stop, announce_account, ask_aws, confirm, region, run, say, warn

OWN_KEY_PREFIXES = ("USER#", "EMAIL#", "HISTORY#")


def with_copies(names: list[str]) -> list[str]:
    """These tables, and each that a restore has made of them, or that they were made from."""

    def original(name: str) -> str:
        return re.sub(f"({tables.COPY_SUFFIX})+$", "", name)

    try:
        return [name for name in tables.table_names() if original(name) in map(original, names)]
    except Stop as error:
        warn(f"the tables cannot be listed, so look for restored copies yourself. {error}")
        return list(dict.fromkeys(names))


def delete_stack(name: str) -> None:
    run("sam", "delete", "--stack-name", name, "--region", region(), *NO_SAVED_ANSWERS, "--no-prompts", folder=CLONE)


def remove(name: str, yes: bool) -> None:
    announce_account()
    if our_stack(name).is_busy():
        wait_for_stack(name)
    stack = our_stack(name)
    # After a failed first deploy, what the stack has kept is named only in its events.
    named = [event for event in reversed(events_of(name)) if event.get("PhysicalResourceId")]
    resources = {event["LogicalResourceId"]: event["PhysicalResourceId"] for event in named} | stack.resources()
    used = [table for table in (resources.get("Table"), stack.parameters.get("ExistingTable")) if table]
    kept = [f"the table {table}. To delete it: scripts/stack delete-table {table}" for table in with_copies(used)]
    if log := resources.get("FunctionLog"):
        command = shlex.join(["aws", "logs", "delete-log-group", "--log-group-name", log, "--region", region()])
        kept.append(f"the log {log}. To delete it: {command}")
    outliving = "".join(f"\nIt leaves {thing}" for thing in kept)
    confirm(
        f"This removes the stack {name} in {region()}, with its function, API, access log and alarms.{outliving}", yes
    )
    delete_stack(name)
    say(f"The stack {name} is gone.{outliving}")


def first_items(name: str) -> list[tables.Table]:
    return list(ask_aws("dynamodb", "scan", "--table-name", name, "--page-size", "100", "--max-items", "100")["Items"])


def looks_like_ours(table: tables.Table, items: list[tables.Table]) -> bool:
    """Goes by the items, since many applications call their key pk. An empty table must have our settings."""
    if not tables.has_our_key(table):
        return False
    if not items:
        is_protected = table.get("DeletionProtectionEnabled") or "SSEDescription" in table
        return bool(is_protected) and not table.get("GlobalSecondaryIndexes")
    keys = [item["pk"]["S"] for item in items if "formatVersion" in item]
    return any(key == "CATALOG" or key.startswith(OWN_KEY_PREFIXES) for key in keys)


def holders(table: str) -> Iterator[str]:
    """The functions and stacks that name the table."""
    for function in ask_aws("lambda", "list-functions")["Functions"]:
        if table in function.get("Environment", {}).get("Variables", {}).values():
            yield f"the function {function['FunctionName']}"
    for stack in map(Stack.of, ask_aws("cloudformation", "describe-stacks")["Stacks"]):
        if table == stack.parameters.get("ExistingTable") or table in stack.resources().values():
            yield f"the stack {stack.name}"


def delete_table(name: str, yes: bool) -> None:
    announce_account()
    table = tables.active_table(name)
    items = first_items(name)
    if not looks_like_ours(table, items):
        raise Stop(f"the table {name} in {region()} is not a bulk-users table, and was left alone.")
    if users := list(holders(name)):
        raise Stop(f"the table {name} was left alone, since it belongs to {' and '.join(users)}.")
    plan = f"This deletes the table {name} in {region()}, with every user and the whole history."
    if not items:
        plan += (
            "\nIt is empty, so this script cannot be sure that it is a bulk-users table, and not another application's."
        )
    confirm(plan, yes)
    tables.delete(name)
    say(f"The table {name} is deleted.")
