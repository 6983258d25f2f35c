"""What CloudFormation knows of a stack."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .tools import SECONDS_BETWEEN_POLLS, Stop, ask_aws, region, say

# A stack in one of these states cannot be updated.
ONLY_REMOVABLE = ("ROLLBACK_COMPLETE", "ROLLBACK_FAILED", "CREATE_FAILED", "DELETE_FAILED")


@dataclass
class Stack:
    name: str
    status: str
    parameters: dict[str, str]
    outputs: dict[str, str]
    tags: dict[str, str]

    @staticmethod
    def of(found: dict[str, Any]) -> Stack:
        return Stack(
            name=found["StackName"],
            status=found["StackStatus"],
            parameters={p["ParameterKey"]: p.get("ParameterValue", "") for p in found.get("Parameters", [])},
            outputs={output["OutputKey"]: output["OutputValue"] for output in found.get("Outputs", [])},
            tags={tag["Key"]: tag["Value"] for tag in found.get("Tags", [])},
        )

    def resources(self) -> dict[str, str]:
        """The name in AWS of each resource that exists, by its name in the template."""
        found = ask_aws("cloudformation", "list-stack-resources", "--stack-name", self.name)["StackResourceSummaries"]
        exist = [r for r in found if r.get("PhysicalResourceId") and r["ResourceStatus"] != "DELETE_COMPLETE"]
        return {resource["LogicalResourceId"]: resource["PhysicalResourceId"] for resource in exist}

    def is_empty(self) -> bool:
        """A first change set that was declined leaves such a stack."""
        return self.status == "REVIEW_IN_PROGRESS" and not self.resources()

    def is_ours(self) -> bool:
        """Goes by the parameters that every release has had, since a stack that failed has no outputs."""
        return {"AuthIssuer", "AuthAudience", "AuthJwks", "AuthRole"} <= self.parameters.keys()

    def is_busy(self) -> bool:
        return self.status.endswith("_IN_PROGRESS") and self.status != "REVIEW_IN_PROGRESS"

    def expect_not_stuck(self) -> None:
        """Names a state that only the user can end, and the command that ends it."""
        state = f"the stack {self.name} is in the state {self.status}"
        if self.status in ONLY_REMOVABLE:
            raise Stop(f"{state}, and can only be removed. Before the next try, run: scripts/stack remove {self.name}")
        if self.status == "UPDATE_ROLLBACK_FAILED":
            command = f"aws cloudformation continue-update-rollback --stack-name {self.name} --region {region()}"
            raise Stop(f"{state}. Mend the cause that its events give, and then run: {command}")


def find_stack(name: str) -> Stack | None:
    no_stack = r"\(ValidationError\).*does not exist"
    found = ask_aws("cloudformation", "describe-stacks", "--stack-name", name, missing=no_stack)
    return None if found is None else Stack.of(found["Stacks"][0])


def our_stack(name: str) -> Stack:
    stack = find_stack(name)
    if stack is None:
        raise Stop(f"there is no stack {name} in {region()}. Check the name, AWS_REGION and AWS_PROFILE.")
    if not stack.is_ours() and not stack.is_empty():
        raise Stop(f"the stack {name} in {region()} is not a bulk-users stack.")
    return stack


def wait_for_stack(name: str) -> Stack | None:
    """The stack, once nothing is being done to it."""
    status = None
    while (stack := find_stack(name)) and stack.is_busy():
        if stack.status != status:
            status = stack.status
            say(f"Waiting for the stack {name}, which is in the state {status}.")
        time.sleep(SECONDS_BETWEEN_POLLS)
    return stack


def outputs_of(stack: Stack) -> dict[str, str]:
    if "TableName" not in stack.outputs or stack.status == "ROLLBACK_COMPLETE":
        stack.expect_not_stuck()
        raise Stop(f"the first deploy of {stack.name} has not succeeded: its status is {stack.status}.")
    return stack.outputs


def settled_stack(name: str) -> Stack:
    """A stack of ours that is deployed, once it can be updated."""
    stack = our_stack(name)
    if stack.is_busy():
        wait_for_stack(name)
        stack = our_stack(name)
    stack.expect_not_stuck()
    outputs_of(stack)
    return stack


def events_of(name: str) -> list[dict[str, str]]:
    """The newest comes first."""
    if find_stack(name) is None:
        return []
    return list(ask_aws("cloudformation", "describe-stack-events", "--stack-name", name)["StackEvents"])


@contextmanager
def showing_causes(name: str) -> Iterator[None]:
    """If the work fails, adds the causes that the stack's events have gained meanwhile."""
    earlier = {event["EventId"] for event in events_of(name)}
    try:
        yield
    except Stop as error:
        causes = [
            f"\n  {event['LogicalResourceId']}: {event.get('ResourceStatusReason', 'no reason was given')}"
            for event in reversed(events_of(name))
            if event["EventId"] not in earlier and event["ResourceStatus"].endswith("_FAILED")
        ]
        raise Stop(f"{error}{''.join(causes)}") from error
