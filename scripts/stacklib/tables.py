"""What DynamoDB knows of a table, and the record of which table a stack used when."""

from __future__ import annotations

import re
import time
from datetime import datetime, timezone
from typing import Any

from .tools import DENIED, SECONDS_BETWEEN_POLLS, Stop, ask_aws, change, region, say, warn

Table = dict[str, Any]
COPY_SUFFIX = r"-restored-\d{8}T\d{6}Z"
# A tag on the table that a stack switches to. The time follows this in the key, and the value is the table before.
SWITCH_TAG = "bulk-users:switched-at:"


def parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(re.sub("[Zz]$", "+00:00", text))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None:
        raise Stop(f"{text!r} is not a time with its offset, such as 2026-12-18T01:59:00Z.")
    return moment.astimezone(timezone.utc)


def format_time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def find_table(name: str) -> Table | None:
    found = ask_aws("dynamodb", "describe-table", "--table-name", name, missing=r"\(ResourceNotFoundException\)")
    return None if found is None else dict(found["Table"])


def table_names() -> list[str]:
    return list(ask_aws("dynamodb", "list-tables")["TableNames"])


def wait_for_table(name: str) -> Table | None:
    """The table, once nothing is being done to it."""
    status = None
    while (table := find_table(name)) and table["TableStatus"] in ("CREATING", "UPDATING", "DELETING"):
        if table["TableStatus"] != status:
            status = table["TableStatus"]
            say(f"Waiting for the table {name}, which is in the state {status}.")
        time.sleep(SECONDS_BETWEEN_POLLS)
    return table


def active_table(name: str) -> Table:
    table = wait_for_table(name)
    if table is None:
        raise Stop(f"there is no table {name} in {region()}.")
    return table


def has_our_key(table: Table) -> bool:
    keys = [key["AttributeName"] for key in table["KeySchema"]]
    return keys == ["pk"] and {"AttributeName": "pk", "AttributeType": "S"} in table["AttributeDefinitions"]


def expect_usable(name: str) -> None:
    """Refuses a table that the function could not use. One that others share may be closed to us, or have no catalog."""
    try:
        if not has_our_key(active_table(name)):
            raise Stop(f"the table {name} is not a bulk-users table: its only key must be the string pk.")
    except Stop as error:
        if not re.search(DENIED, str(error)):
            raise
    try:
        found = ask_aws("dynamodb", "get-item", "--table-name", name, "--key", '{"pk": {"S": "CATALOG"}}')
    except Stop as error:
        warn(f"the table {name} cannot be read, so check that it is the right one. {error}")
        return
    if "Item" not in found:
        warn(f"the table {name} has no CATALOG, so check that it is the right one. Updates fail until you import one.")


def set_recovery(name: str, is_on: bool) -> None:
    change(
        *["dynamodb", "update-continuous-backups", "--table-name", name],
        *["--point-in-time-recovery-specification", f"PointInTimeRecoveryEnabled={str(is_on).lower()}"],
        # Backups take a moment to come up on a new table.
        retry_on="ContinuousBackupsUnavailableException",
    )


def set_protection(name: str, is_on: bool) -> None:
    if bool(active_table(name).get("DeletionProtectionEnabled")) != is_on:
        flag = "--deletion-protection-enabled" if is_on else "--no-deletion-protection-enabled"
        # It can change only once in 15 seconds.
        change("dynamodb", "update-table", "--table-name", name, flag, retry_on="ThrottlingException")
        active_table(name)


def delete(name: str) -> None:
    set_protection(name, False)
    change("dynamodb", "delete-table", "--table-name", name, retry_on="ResourceInUseException")


def record_switch(old: str, new: str) -> None:
    """Call it before the switch. If that then fails, the record is on a table that is not in use, and does no harm."""
    key = SWITCH_TAG + format_time(datetime.now(timezone.utc))
    try:
        arn = active_table(new)["TableArn"]
        change("dynamodb", "tag-resource", "--resource-arn", arn, "--tags", f"Key={key},Value={old}")
    except Stop as error:
        warn(f"the switch cannot be recorded, so check which table a later restore says that it copies. {error}")


def switches_to(name: str, table: Table) -> list[tuple[datetime, str]]:
    """When a stack switched to this table, and from which."""
    found = ask_aws("dynamodb", "list-tags-of-resource", "--resource-arn", table["TableArn"], missing=DENIED)
    if found is None:
        warn(f"the tags of {name} cannot be read, so check which table is copied.")
    tags = [tag for tag in (found or {}).get("Tags", []) if tag["Key"].startswith(SWITCH_TAG)]
    switches = [(parse_time(tag["Key"].removeprefix(SWITCH_TAG)), tag["Value"]) for tag in tags]
    if not switches and (copied := re.fullmatch(f"(.+){COPY_SUFFIX}", name)):
        # Version 0.4.0 kept no record, but always copied the table in use. Version 1 of the AWS CLI prints a number.
        made = table["CreationDateTime"]
        return [(parse_time(made) if isinstance(made, str) else datetime.fromtimestamp(made, timezone.utc), copied[1])]
    return switches


def used_since(current: str, moment: datetime) -> list[str]:
    """The table that a stack used at that moment, and then each that it has used since."""
    names = [current]
    until = datetime.max.replace(tzinfo=timezone.utc)
    while table := find_table(names[0]):
        switches = [switch for switch in switches_to(names[0], table) if moment < switch[0] < until]
        if not switches:
            return list(dict.fromkeys(names))
        until, earlier = max(switches)
        names.insert(0, earlier)
    raise Stop(f"the stack has used the table {names[0]} since that time, but there is no such table any more.")
