"""Reads cases.yaml. It refuses a word that nothing would heed, since its case could not fail."""

from pathlib import Path

import yaml

KEYS = {
    "plans": "family count ids repeat header first_column directions cost cost_from cheapest"
    " extreme",
    "stream": "fails_at pauses_at for declares",
    "client": "retries timeout metadata segment_bytes tokens",
    "call": "method coverage certificate prices ties trust_ids no_ids metadata",
    "tls": "server trusts shows",
    "expect": "error says methods pauses headers spread most_sent masked answered tokens failures"
    " notes hides sent_after_thaw",
}
PARTS = {*KEYS, "calls", "every", "at_once", "new_clients", "cancel_after", "after_a_failure"}
PARTS |= {"replicas", "name", "socket", "addresses", "server", "folder", "only", "slow"}
LINK_RULES = {"rate", "loses_after", "freezes_after", "thaws_after"}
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
    refuse_unknown(case.get("name", []), {"steady", "underscored", "vanishing"}, f"{name}, in name")
    if isinstance(expect.get("says"), dict):
        refuse_unknown(expect["says"], {*clients, "other"}, f"{name}, among the clients")
    for script in case.get("replicas", []):
        if isinstance(script, dict):
            refuse_unknown(script, LINK_RULES, f"{name}, in replicas")
        elif script not in ("down", "unreachable", "real", "old"):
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
