"""Builds the programs in the READMEs of Go and Java as a caller would, and runs them."""

import os
import re
import subprocess

import pytest
from processes import ROOT, SCARECROW, free_port, replica, run, serving

TABLE = """CREATE TABLE plans (id uuid, direction int, x int, y int, cost numeric);
INSERT INTO plans VALUES
    ('00000000-0000-4000-8000-00000000000a', 1, 36, 73, 0.78),
    ('00000000-0000-4000-8000-00000000000b', 2, 63, 26, 0.19),
    ('00000000-0000-4000-8000-00000000000c', 2, 15, 49, {cost});"""
# It makes the table, exports it as a caller would for `verify`, and runs the program.
SCRIPT = """psql -qc "$0" && psql --csv -c "SELECT * FROM plans ORDER BY id" > plans.csv &&
DATABASE_URL=$SCHEME://127.0.0.1:$PGPORT/postgres?user=postgres exec "$@" """
POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>caller</groupId><artifactId>caller</artifactId><version>1</version>
<properties><maven.compiler.release>17</maven.compiler.release></properties>
<dependencies>
  <dependency><groupId>scarecrow</groupId><artifactId>scarecrow-client</artifactId>
    <version>{version}</version></dependency>
  <dependency><groupId>org.postgresql</groupId><artifactId>postgresql</artifactId>
    <version>42.7.15</version></dependency>
</dependencies>
<build><plugins>
  <plugin><artifactId>maven-compiler-plugin</artifactId><version>3.16.0</version></plugin>
  <plugin><artifactId>maven-assembly-plugin</artifactId><version>3.8.0</version><configuration>
    <descriptorRefs><descriptorRef>jar-with-dependencies</descriptorRef></descriptorRefs>
    </configuration><executions><execution><phase>package</phase><goals><goal>single</goal></goals>
    </execution></executions></plugin>
  <plugin><artifactId>maven-shade-plugin</artifactId><version>3.6.2</version>
    <executions><execution><goals><goal>shade</goal></goals></execution></executions></plugin>
</plugins></build></project>"""


def programs(language, address):
    """The first, and the one for a database. `address` is an expression that gives the server's."""
    readme = (ROOT / "clients" / language / "README.md").read_text()
    blocks = re.findall(rf"```{language}\n(.*?)```", readme, re.S)
    return [block.replace('"localhost:50051"', address) for block in blocks[:2]]


def build(folder, command):
    ended = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr


@pytest.fixture(scope="module")
def jars(tmp_path_factory):
    folder = tmp_path_factory.mktemp("java")
    (sources := folder / "src/main/java").mkdir(parents=True)
    for program in programs("java", "arguments[0]"):
        name = re.search(r"public class (\w+)", program)[1]
        (sources / f"{name}.java").write_text(program)
    version = run(SCARECROW, "--version").stdout.split()[1]
    (folder / "pom.xml").write_text(POM.format(version=version))
    build(ROOT / "clients/java", "mvn -q -B install -DskipTests")
    build(folder, "mvn -q -B package")
    jar = folder / "target/caller-1.jar"
    return {"shade": jar, "assembly": jar.with_stem("caller-1-jar-with-dependencies")}


@pytest.fixture(scope="module")
def go_program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("go")
    (folder / "main.go").write_text(programs("go", "os.Args[1]")[1])
    needs = "-require scarecrow@v0.0.0 -require github.com/jackc/pgx/v5@v5.13.0"
    edit = f"go mod edit {needs} -replace scarecrow={ROOT}/clients/go"
    build(folder, f"go mod init caller && {edit} && go mod tidy && go build")
    return folder / "caller"


@pytest.mark.parametrize("plugin", ["shade", "assembly"])
def test_java_works_from_a_fat_jar_whose_service_files_are_not_merged(jars, plugin, tmp_path):
    port, path = free_port(), tmp_path / "s"
    with serving(port, SCARECROW, "serve", f"--listen=127.0.0.1:{port},unix:{path}"):
        for address in f"localhost:{port}", f"unix:{path}":
            ended = run("java", "-cp", jars[plugin], "Main", address)
            assert ended.stdout == "99 [1, 2]\n", ended.stderr


@pytest.mark.parametrize("language", ["go", "java"])
def test_rows_from_postgresql_give_an_answer_that_verifies(language, request, tmp_path):
    if language == "go":
        scheme, program = "postgresql", [request.getfixturevalue("go_program")]
    else:
        jar = request.getfixturevalue("jars")["shade"]
        scheme, program = "jdbc:postgresql", ["java", "-cp", jar, "FromDatabase"]

    def solve(cost):
        script = ["sh", "-c", SCRIPT, TABLE.format(cost=cost), *program, f"127.0.0.1:{port}"]
        command = [ROOT / "clients/with-postgres", *script]
        variables = os.environ | {"SCHEME": scheme}
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    with replica(port := free_port()):
        assert solve("0.215").returncode == 1, "a cost is never rounded"
        assert not (tmp_path / "answer.json").exists()
        ended = solve("0.21")
    assert re.fullmatch(r"99 \[0\S+a,? 0\S+c\]\n", ended.stdout), ended.stderr
    files = tmp_path / "plans.csv", tmp_path / "answer.json"
    assert run(SCARECROW, "verify", *files, "-k1", "--cost-decimals=2").stdout.startswith("optimal")
