"""The example clients and grpcurl, against the real server."""

import json
import re
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from processes import ROOT, free_port, generated, replica, run

CLIENTS = {
    "python": [sys.executable, "examples/clients/python/solve.py"],
    "node": ["node", "examples/clients/node/solve.js"],
    "go": ["examples/clients/go/build/solve"],
}
HIGHEST_COST = 2**31 - 1
PAIRS = 2_200_000


@pytest.fixture(scope="module")
def address():
    port = free_port()
    with replica(port):
        yield f"127.0.0.1:{port}"


@pytest.fixture(params=CLIENTS)
def client(request, address):
    return lambda path: run(*CLIENTS[request.param], path, address)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("large"), "by-area", 200_000)


@pytest.fixture(scope="module")
def dearest(tmp_path_factory):
    """Every plan is needed, and their total is odd, so no double can hold it."""
    path = tmp_path_factory.mktemp("dearest") / "plans.txt"
    pair = f"1 0 0 {HIGHEST_COST}\n2 0 0 {HIGHEST_COST}\n"
    path.write_text(f"{2 * PAIRS} {PAIRS}\n1 0 0 0\n2 0 0 1\n{pair * (PAIRS - 1)}")
    return path


def answer(outcome):
    assert outcome.returncode == 0, outcome.stderr
    return list(map(int, outcome.stdout.split()))


def refusal(outcome):
    assert (outcome.returncode, outcome.stdout) == (1, "")
    return outcome.stderr


def test_the_samples(client):
    answers = [answer(client(f"examples/sample-{number}.txt")) for number in (1, 2, 3, 4)]
    assert [numbers[0] for numbers in answers] == [99, -1, 315, 328]
    assert answers[0] == [99, 3, 5]


def test_200_000_plans(client, large):
    path, expected = large
    assert answer(client(path)) == expected


def test_a_cost_above_2_to_the_53_in_an_answer_above_4_mib(client, dearest):
    cost, *ids = answer(client(dearest))
    assert cost == 1 + 2 * (PAIRS - 1) * HIGHEST_COST > 2**53
    assert ids == list(range(1, 2 * PAIRS + 1)) and len(ids) > 4 * 2**20


def test_a_plan_refused_while_the_upload_goes_on(client, tmp_path):
    path = tmp_path / "plans.txt"
    path.write_text("3000002 1\n1 0 0 0\n2 0 0 -7\n" + "1 99999 99999 99999\n" * 3_000_000)
    assert re.search(r"(?i)invalid_?argument: plan 2: cost is -7", refusal(client(path)))


@pytest.mark.parametrize(
    ("last_row", "cause"),
    [
        ("", "plan_count is 3"),
        ("1 0 0 oops", "plans.txt"),
        ("1 0", "plans.txt"),
        ("1 4294967296 0 0", "4294967296"),
        ("4294967297 0 0 0", "plans.txt"),
        ("9 0 0 0", "plan 3: direction is 9"),
    ],
)
def test_a_bad_file_gets_no_answer(client, tmp_path, last_row, cause):
    path = tmp_path / "plans.txt"
    path.write_text(f"3 1\n1 0 0 1\n2 0 0 1\n{last_row}\n")
    assert cause in refusal(client(path))


@pytest.mark.parametrize("language", CLIENTS)
def test_a_failed_connection_is_retried(language, large):
    with ThreadPoolExecutor() as pool:
        with socket.create_server(("127.0.0.1", 0)) as broken:
            port = broken.getsockname()[1]
            outcome = pool.submit(run, *CLIENTS[language], large[0], f"127.0.0.1:{port}")
            broken.settimeout(60)
            broken.accept()[0].close()
        with replica(port):
            assert answer(outcome.result()) == large[1]


def test_the_readmes_python_lines(address):
    program = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    outcome = run(sys.executable, "-c", program.replace("localhost:50051", address), check=True)
    assert program.endswith(f"# {outcome.stdout}")


@pytest.mark.parametrize("tool", ["grpcurl", "buf curl"])
def test_the_manuals_calls_need_only_reflection(address, tool):
    page = (ROOT / "docs/api.md").read_text()
    request = re.search(r"^request='.*?'$", page, re.S | re.M)[0]
    command = re.search(rf"^{tool} .*", page, re.M)[0]
    assert "localhost:50051" in command and not re.search("-proto |--schema", command)
    script = f"{request}\n{command}".replace("localhost:50051", address)
    reply = json.loads(run("bash", "-c", script, check=True).stdout)
    assert (reply["totalCost"], reply["selectedPlanIds"]) == ("99", ["1", "3"])
