"""restore."""

from __future__ import annotations

from .deploy import update
from .health import expect_start
from .stacks import settled_stack
from .tables import active_table, find_table, format_time, parse_time, set_protection, set_recovery, used_since
from .tools import Stop, announce_account, change, confirm, find, region, run, say, start

AFTER_A_RESTORE = """
What to do next:
1. Make the good changes above again with usersctl update, locks first.
2. Make good what that list leaves out: import the users and the catalog that you have imported since, send your feeds
   again for the profile fields, and delete again any user whom you have deleted since.
3. Give your jobs the new TABLE, and start them again. In this terminal: eval "$(scripts/stack env {name})"
   absent --grace-days starts a new memory for this table, so begin with a run by hand.
Send no undo file or exported sheet that was made from an earlier table. Its versions could match by chance."""


def list_changes(table: str, since: str) -> list[str]:
    return ["usersctl", "history", "--table", table, "--since", since]


def expect_readable(table: str, since: str) -> None:
    """usersctl finds its credentials in its own way, so it may fail where aws does not."""
    say(f"Checking that usersctl can read {table}.")
    done = start(list_changes(table, since), capture=True)
    if done.returncode != 0:
        raise Stop(f"the stack was not changed, because usersctl cannot read {table}.\n{done.stderr.strip()}")


def restore(name: str, when: str, yes: bool) -> None:
    moment = parse_time(when)
    since = format_time(moment)
    find("usersctl")
    announce_account()
    stack = settled_stack(name)
    if "ExistingTable" not in stack.parameters:
        raise Stop(f"the stack {name} is too old to switch tables. First run: scripts/stack upgrade {name}")
    used = used_since(stack.outputs["TableName"], moment)
    source = used[0]
    # The copy is named after its source and its time, so a second run finds it, however far the first got.
    copy = f"{source}-restored-{moment:%Y%m%dT%H%M%SZ}"
    left = [table for table in used if table != copy]
    for table in left:
        expect_readable(table, since)

    has_copy = find_table(copy) is not None
    plan = f"At {since}, the stack {name} in {region()} used the table {source}."
    plan += f"\nThis switches the stack to {copy}, a copy of that table as it was then."
    if has_copy:
        plan += "\nThat copy exists already, and is used as it is now, with whatever was written to it."
    confirm(f"{plan}\nEvery later change is lost, locks included. Stop your scheduled jobs and syncs first.", yes)
    again = f"To go on with the same copy, run: scripts/stack restore {name} {since}"
    if not has_copy:
        change(
            *["dynamodb", "restore-table-to-point-in-time", "--source-table-name", source],
            *["--target-table-name", copy, "--restore-date-time", since],
        )
    try:
        say(f"Waiting for the copy, which can take an hour. You can stop this at any time. {again}")
        active_table(copy)
        # A restored table has neither.
        set_recovery(copy, True)
        set_protection(copy, True)
        expect_readable(copy, since)
        way_back = update(settled_stack(name), {"ExistingTable": copy})
        try:
            run("usersctl", "verify", "--table", copy)
        finally:
            # Damage in the copy must not hide the locks that were lost.
            say("\nThese changes of access were lost:")
            for table in left:
                run(*list_changes(table, since))
            say(AFTER_A_RESTORE.format(name=name))
    except (Stop, KeyboardInterrupt) as error:
        raise Stop(f"{str(error) or 'interrupted.'}\n{again}") from error
    expect_start(name, way_back)
