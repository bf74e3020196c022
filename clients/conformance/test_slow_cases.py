"""Plays the cases that mostly wait, all at once."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from test_cases import CASES, play_through_all

SLOW = [name for name, case in CASES.items() if case.get("slow")]
# Their clients would starve each other if all started together.
STAGGER_SECONDS = 4


@pytest.fixture(scope="module")
def plays(request, tmp_path_factory):
    chosen = [item.callspec.params["name"] for item in request.session.items if is_ours(item)]
    with ThreadPoolExecutor(len(chosen)) as pool:
        started = {}
        for name in chosen:
            started[name] = pool.submit(play_through_all, name, tmp_path_factory.mktemp("slow"))
            time.sleep(STAGGER_SECONDS)
        yield started


def is_ours(item):
    return item.function is test_slow_case


@pytest.mark.parametrize("name", SLOW)
def test_slow_case(name, plays):
    plays[name].result()
