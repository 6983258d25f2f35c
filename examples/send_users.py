"""Sends any number of records to PUT /users, and sends the retryable ones again.

Usage: python3 send_users.py FILE, with the variables URL and ACCESS_TOKEN set. FILE is a JSON list of records.
"""

import json
import os
import sys
import time
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import Any

Json = dict[str, Any]
# Users who swap their emails must be in the same batch.
BATCH = 1000
ATTEMPTS = 6


def put(records: list[Json]) -> tuple[int, Json]:
    """Returns the status and the answer. The status is 0 if no answer came."""
    request = urllib.request.Request(os.environ["URL"], json.dumps(records).encode(), method="PUT")
    request.add_header("Authorization", f"Bearer {os.environ['ACCESS_TOKEN']}")
    request.add_header("Content-Type", "application/json")
    try:
        try:
            response = urllib.request.urlopen(request, timeout=35)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            status, body = response.status, response.read()
    except (OSError, HTTPException) as error:
        return 0, {"message": str(error)}
    try:
        return status, json.loads(body)
    except ValueError:
        return status, {"message": "the answer is not JSON"}


def send(records: list[Json]) -> list[Json]:
    """Returns the failures that another attempt would not mend."""
    failures: list[Json] = []
    for attempt in range(ATTEMPTS):
        time.sleep(2**attempt - 1)
        status, answer = put(records)
        if status in (0, 429) or status >= 500:
            continue
        # A limit has held the request, or it was refused as a whole.
        if status == 409 or not answer.get("totalProcessed"):
            sys.exit(f"Stopped by a {status}: {json.dumps(answer.get('held', answer))}")
        failed = answer["failedResults"]
        failures += [failure for failure in failed if not failure.get("retryable")]
        records = [records[failure["index"]] for failure in failed if failure.get("retryable")]
        if not records:
            return failures
    sys.exit(f"Gave up on {len(records)} records, which may be partly written. It is safe to run this again.")


def main() -> None:
    with open(sys.argv[1], encoding="utf-8-sig") as file:
        records = json.load(file)
    failed = 0
    for start in range(0, len(records), BATCH):
        for failure in send(records[start : start + BATCH]):
            print(json.dumps({"userName": failure["username"], "messages": failure["messages"]}))
            failed += 1
    print(f"{len(records) - failed} succeeded, {failed} failed.")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
