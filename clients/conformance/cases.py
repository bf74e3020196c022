"""Reads cases.yaml. It refuses a word that nothing would heed, since its case could not fail."""

from pathlib import Path

import yaml

KEYS = {
    "plans": "family count ids repeat header first_column directions cost cost_from cheapest"
    " extreme",
    "stream": "fails_at pauses_at for declares",
    "client": "retries timeout metadata segment_bytes tokens",
    "call": "method coverage certificate prices ties trust_ids no_ids metadata",
    "expect": "error says methods pauses headers spread most_sent masked answered tokens",
}
PARTS = {*KEYS, "calls", "cancel_after", "replicas", "server", "only", "after_a_failure", "folder"}
STEPS = (
    "answer ignore wait refuse cut go_away refuse_stream stall cut_mid_page reset_mid_page"
    " again after_bytes retry_delay"
)


def refuse_unknown(words: object, known: set[str], place: str) -> None:
    """`words` is one word, or a list or mapping of them."""
    if unknown := set(words if isinstance(words, list | dict) else [words]) - known:
        raise ValueError(f"{place}: nothing heeds {sorted(unknown)}")


def check(name: str, case: dict, clients: set[str]) -> None:
    refuse_unknown(case, PARTS, name)
    for part, keys in KEYS.items():
        refuse_unknown(case.get(part, {}), set(keys.split()), f"{name}, in {part}")
    expect = case["expect"]
    refuse_unknown(expect, set(expect) - ({"says"} if "error" not in expect else set()), name)
    refuse_unknown(case.get("folder", []), {"missing", "full"}, f"{name}, in folder")
    refuse_unknown(case.get("only", []), clients, f"{name}, in only")
    for for_each in expect.get("says"), case.get("client", {}).get("retries"):
        if isinstance(for_each, dict):
            refuse_unknown(for_each, {*clients, "other"}, f"{name}, among the clients")
    for script in case.get("replicas", []):
        if script not in ("down", "real", "old"):
            for step in script:
                refuse_unknown(step, set(STEPS.split()), f"{name}, in replicas")


def for_client(value: object, client: str) -> object:
    """A mapping gives a value for each client that it names, and perhaps for each `other`."""
    return value.get(client, value.get("other")) if isinstance(value, dict) else value


def load(clients: set[str]) -> dict[str, dict]:
    cases = yaml.safe_load(Path(__file__).with_name("cases.yaml").read_text())
    for name, case in cases.items():
        check(name, case, clients)
    return cases
