"""Finds out whether a stack's function can start. CloudFormation calls a deploy a success either way."""

from __future__ import annotations

import base64
import json
import re
import tempfile
from pathlib import Path

from .stacks import our_stack
from .tools import DENIED, Stop, ask_aws, say, warn

# It has no token, so it can change nothing, and sets off no alarm.
REQUEST = {"version": "2.0", "rawPath": "/users", "requestContext": {"http": {"method": "PUT"}}}
# The second is how releases up to 0.4.0 say it.
CAUSES = [r'"message":"the function cannot start","cause":("(?:[^"\\]|\\.)*")', r"update-users stopped: (.*)"]


def expect_start(name: str, way_back: str) -> None:
    """Invokes the function, and expects its 401."""
    try:
        reply, log = invoke(our_stack(name).resources()["UpdateUsers"])
    except Stop as error:
        if re.search(DENIED, str(error)):
            warn(f"you may not invoke the function, so it is not known whether it can start. {error}")
            return
        raise Stop(f"the function of {name} cannot be invoked. {error}\n{way_back}") from error
    if not re.search(r'"statusCode": ?401\b', reply):
        raise Stop(f"the function of {name} does not start: {cause_of(reply, log)}\n{way_back}")
    say("The function starts, and refuses a request that has no token.")


def invoke(function: str) -> tuple[str, str]:
    """The function's reply, and the end of its log."""
    with tempfile.TemporaryDirectory() as folder:
        request, reply = Path(folder, "request.json"), Path(folder, "reply.json")
        request.write_text(json.dumps(REQUEST), encoding="utf-8")
        result = ask_aws(
            *["lambda", "invoke", "--function-name", function, "--log-type", "Tail"],
            *["--payload", f"fileb://{request}", str(reply)],
        )
        log = base64.b64decode(result.get("LogResult", "")).decode(errors="replace")
        return reply.read_text(encoding="utf-8", errors="replace"), log


def cause_of(reply: str, log: str) -> str:
    for pattern in CAUSES:
        if found := re.search(pattern, log):
            return found[1]
    return f"Lambda says {reply.strip()}. The function's log has more."
