"""The server's metrics and deploy/alerts.yaml, as Prometheus' own tools read them."""

import re
import subprocess
from urllib.request import ProxyHandler, Request, build_opener

import yaml
from processes import ROOT, free_port, replica, run
from prometheus_client import parser as classic
from prometheus_client.openmetrics import parser as open_metrics
from scarecrow_client import Client

RULES = yaml.safe_load((ROOT / "deploy/alerts.yaml").read_text())["groups"][0]["rules"]


def scrape(port, accept):
    request = Request(f"http://127.0.0.1:{port}/metrics", headers={"Accept": accept})
    with build_opener(ProxyHandler({})).open(request) as page:
        return page.read().decode()


def families_of(page, parser):
    return list(parser.text_string_to_metric_families(page))


def series_of(families):
    return {(one.name, *one.labels.items()) for family in families for one in family.samples}


def test_the_alerts_fire_for_their_causes():
    outcome = run("promtool", "test", "rules", "tests/interop/alerts.test.yaml")
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    tests = (ROOT / "tests/interop/alerts.test.yaml").read_text()
    assert all(rule["alert"] in tests and rule["annotations"]["action"] for rule in RULES)


def test_the_page_is_well_formed_and_has_what_the_alerts_read(tmp_path):
    name = 'a "b" \\n, é}'
    (tokens := tmp_path / "tokens").write_text(f"# caller: {name}\nsecret\n", "utf-8")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=a -addext subjectAltName=DNS:a"
    run(*request.split(), "-out", cert, "-keyout", key, check=True)
    port, metrics_port = free_port(), free_port()
    flags = f"--token-file={tokens}", f"--metrics-listen=127.0.0.1:{metrics_port}"
    tls = f"--tls-cert={cert}", f"--tls-key={key}"
    with replica(port, *flags, *tls, probe=f"--metrics-listen=127.0.0.1:{metrics_port}"):
        with Client(
            f"127.0.0.1:{port}", token="secret", tls_ca=cert, tls_server_name="a"
        ) as client:
            client.solve({"direction": [1, 2], "x": [5, 5], "y": [0, 0], "cost": [3, 4]}, 1)
        accepted = "application/openmetrics-text, text/plain;q=0.5", "text/plain", "*/*"
        modern, plain, either = (scrape(metrics_port, accept) for accept in accepted)
    families = families_of(modern, open_metrics)
    assert series_of(families_of(either, open_metrics)) == series_of(families)
    for page in plain, either:
        subprocess.run(["promtool", "check", "metrics"], input=page.encode(), check=True)
    for page in modern, plain, either:
        assert series_of(families_of(page, classic)) == series_of(families)
    typed = families_of(plain, classic)
    assert [one.type for one in typed] == [one.type for one in families]
    samples = [sample for family in families for sample in family.samples]
    assert ("scarecrow_caller_plans_total", {"caller": name}, 2) in [one[:3] for one in samples]
    for rule in RULES:
        for series, labels in re.findall(r"(scarecrow_\w+)({.*?})?", rule["expr"]):
            wanted = set(re.findall(r'(\w+)="(\w+)"', labels))
            assert any(one.name == series and wanted <= one.labels.items() for one in samples), rule
