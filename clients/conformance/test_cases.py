"""Plays each case of cases.yaml through each client."""

import asyncio
import itertools
import json
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import cases
import grpc
import pytest
from scarecrow_client import _messages as pb
from stage import SCARECROW, Stage, make_certificates

HERE = Path(__file__).parent
ADAPTERS = {
    "python": [sys.executable, HERE / "adapters/python.py"],
    "async": [sys.executable, HERE / "adapters/python.py"],
    "node": ["node", HERE / "adapters/node.cjs"],
    "rust": [os.environ["RUST_ADAPTER"]],
    "go": [os.environ["GO_ADAPTER"]],
    # These flags make it start sooner.
    "java": ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "scarecrow.client.Conformance"],
    "cli": [sys.executable, HERE / "adapters/command_line.py"],
}
CASES = cases.load(set(ADAPTERS))
COMPARED = [
    "total_cost",
    "selected_plan_ids",
    "plan_count",
    "certificate",
    "shortfall",
    "break_even_costs",
    "total_costs",
    "added_plan_ids",
    "id_column",
]
SAVED = ["status", "entry_prices", "text_ids"]
EXTREME_PLACES = [-(2**31), 1 - 2**31, *range(-5, 6), 2**31 - 2, 2**31 - 1]
EXTREME_COSTS = [0, 1, 2, 7, 2**31 - 2, 2**31 - 1]


def scarecrow(*words):
    ended = subprocess.run([SCARECROW, *map(str, words)], capture_output=True, text=True)
    assert ended.stdout, ended.stderr
    return ended.stdout


def write_plans(path, family="uniform", count=5000, ids=None, **changes):
    rows = [line.split() for line in scarecrow("generate", family, count, 1).splitlines()[1:]]
    dice = random.Random(changes.get("extreme"))
    for index, row in enumerate(rows):
        if "extreme" in changes:
            row[1:3] = (str(dice.choice(EXTREME_PLACES)) for _ in "xy")
            row[3] = str(dice.choices(EXTREME_COSTS, [1, 3, 9, 300, 300, 300])[0])
        if "directions" in changes:
            row[0] = str(changes["directions"][index % 2])
        if "cost" in changes and index >= changes.get("cost_from", 0):
            row[3] = str(changes["cost"])
        if ids:
            scattered = index * 0x9E3779B97F4A7C15 % 2**64 - 2**63
            row.append(f"P-{scattered:x}" if ids == "text" else str(scattered))
    for number, plan in zip(changes.get("cheapest", []), ["1 2000000000", "2 -5"], strict=False):
        rows[number - 1][:4] = *plan.split(), "0", "0"
    if "repeat" in changes:
        first, second = changes["repeat"]
        rows[second - 1][4] = rows[first - 1][4]
    header = changes.get("header", "direction,x,y,cost" + ",id" * bool(ids))
    names = [row[4] for row in rows] if ids else [str(row + 1) for row in range(count)]
    if "first_column" in changes:
        header = f"{changes['first_column']},direction,x,y,cost"
        rows = [[row[4], *row[:4]] for row in rows]
    path.write_text("\n".join([header, *map(",".join, rows), ""]))
    return names


def proved(path, call):
    flags = ["-k", call["coverage"]] if "coverage" in call else []
    flags += ["--json", *["--ties=widest"] * ("ties" in call)]
    flags += ["--no-ids"] * ("no_ids" in call)
    if call["method"] == "sweep":
        return json.loads(scarecrow("sweep", path, *flags))
    saved = path.with_suffix(".json")
    saved.write_text(scarecrow("solve", path, *flags, "--certificate", "--prices"))
    verdict = scarecrow("verify", path, saved, "-k", call["coverage"])
    assert verdict.startswith(("optimal", "infeasible"))
    asked = {"certificate": call.get("certificate")}
    asked |= dict.fromkeys(["break_even_costs", "entry_prices"], call.get("prices"))
    return {
        name: part for name, part in json.loads(saved.read_text()).items() if asked.get(name, 1)
    }


async def play(client, case, stage):
    """The adapter's outcome."""
    given = case | {"addresses": await stage.addresses(), "tls": stage.tls_files()}
    given |= {"adapter": client, "token_file": str(stage.token_file)}
    # A limit on the size of files fills the folder, as far as a client can tell.
    limited = ["sh", "-c", 'trap "" XFSZ; ulimit -f 200; exec "$@"', "-"]
    adapter = await asyncio.create_subprocess_exec(
        *limited * (case.get("folder") == "full"),
        *ADAPTERS[client],
        json.dumps({part: value for part, value in given.items() if value is not None}),
        stdin=-1,
        stdout=-1,
        limit=1 << 26,
        env=os.environ | stage.variables,
    )
    try:
        patience = 240 if case.get("slow") else 60
        outcome = json.loads(await asyncio.wait_for(adapter.stdout.readline(), patience))
        for _ in range(1000):
            if all(call.ended for call in stage.seen):
                return outcome
            await asyncio.sleep(0.01)
        raise AssertionError("a call is still under way")
    finally:
        adapter.kill()
        await adapter.wait()


def check_outcome(client, expect, outcome, answer, ids):
    if "error" in expect:
        assert "error" in outcome
        if expect["error"] != "any":
            assert outcome["code"] == grpc.StatusCode[expect["error"]].value[0], outcome
        assert re.search(cases.for_client(expect.get("says", ""), client), outcome["error"])
        return
    assert "error" not in outcome, outcome
    least, most = expect.get("failures", [0, 0])
    assert least <= outcome.get("failures", 0) <= most, outcome["failures"]
    if "notes" in expect:
        assert re.fullmatch(expect["notes"], outcome["notes"]), outcome["notes"]
    if "hides" in expect:
        assert outcome["printed"] and expect["hides"] not in outcome["printed"], outcome["printed"]
    # Rust saves no answers, so its adapter has only the parts that any client has.
    for name in COMPARED + SAVED * (client != "rust"):
        assert (outcome.get(name) or None) == (answer.get(name) or None), name
    if "selected_plan_ids" in answer and client != "cli":
        by_row = [ids[row] for row in outcome["selected_rows"] or []]
        assert by_row == list(map(str, answer["selected_plan_ids"]))


def check_calls(expect, seen, links):
    for call in seen:
        assert not call.named_files
        kind = pb.SweepRequest if call.method == "Sweep" else pb.SolveRequest
        requests = list(map(kind.FromString, call.requests()))
        assert all(first.header.HasField("plan_count") for first in requests[:1])
        assert not any(one.plans or one.columns.ids or one.columns.xs for one in requests)
    sent = sum(len(call.body) for call in seen) + sum(link.carried for link in links)
    assert sent <= 9 * expect.get("most_sent", float("inf"))
    if "sent_after_thaw" in expect:
        sent = links[0].carried - links[0].carried_before_thaw
        assert sent >= 9 * expect["sent_after_thaw"]
    pages = (
        (pb.SolveResponse.FromString(page) for page in seen[-1].pages) if "masked" in expect else ()
    )
    measures = {
        "masked": lambda: any(page.selected_mask for page in pages),
        "answered": lambda: sum(call.pages is not None for call in seen),
        "tokens": lambda: len({call.headers["authorization"] for call in seen}),
        "spread": lambda: [sum(call.replica == one for call in seen) for one in range(3)],
    }
    for name in measures.keys() & expect.keys():
        assert measures[name]() == expect[name], name
    methods = " ".join(call.method for call in seen)
    assert re.fullmatch(expect.get("methods", ".*"), methods), methods
    if "pauses" in expect:
        for least, (before, after) in zip(expect["pauses"], itertools.pairwise(seen), strict=True):
            assert after.started - before.started >= least
    if "headers" in expect:
        for headers, call in zip(expect["headers"], seen, strict=True):
            assert headers.items() <= call.headers.items()


def play_through_all(name, folder):
    case = {"client": {}} | CASES[name] | {"file": str(folder / "plans.csv")}
    call = {"method": "solve", "coverage": 10} | case.get("call", {})
    case["call"] = {option: value for option, value in call.items() if value is not None}
    expect = case.pop("expect")
    ids = write_plans(Path(case["file"]), **case.get("plans", {}))
    if "no_ids" in call:
        ids = [str(row + 1) for row in range(len(ids))]
    answer = None if "error" in expect else proved(Path(case["file"]), case["call"])

    if "tls" in case:
        make_certificates(folder)

    async def through(client):
        # Clients that start together starve each other, which a short timeout would count.
        await asyncio.sleep(list(ADAPTERS).index(client) * ("every" in case))
        async with Stage(case, client) as stage:
            outcome = await play(client, case, stage)
        check_outcome(client, expect, outcome, answer, ids)
        check_calls(expect, stage.seen, stage.links)

    async def through_all(clients):
        ends = await asyncio.gather(*map(through, clients), return_exceptions=True)
        return {client: repr(end)[:500] for client, end in zip(clients, ends, strict=True) if end}

    failures = asyncio.run(through_all(case.get("only", list(ADAPTERS))))
    assert not failures, "\n".join(f"{client}: {error}" for client, error in failures.items())


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case.get("slow")])
def test_case(name, tmp_path):
    play_through_all(name, tmp_path)


@pytest.mark.parametrize(
    "case",
    [
        {"expect": {"method": "SolvePaged"}},
        {"expect": {"says": "without an error"}},
        {"expect": {"error": "any", "says": {"pyhton": "", "other": ""}}},
        {"expect": {}, "replica": [["cut"]]},
        {"expect": {}, "replicas": [["cutt"]]},
        {"expect": {}, "replicas": [[{"cut": True, "after": 5}]]},
        {"expect": {}, "replicas": [{"freeze_after": 5}]},
        {"expect": {}, "plans": {"repeats": [1, 2]}},
        {"expect": {}, "client": {"retry": 0}},
    ],
)
def test_a_misspelt_case_is_refused(case):
    with pytest.raises(ValueError, match="nothing heeds"):
        cases.check("a case", case, set(ADAPTERS))
