"""Streams a file of int32 rows through a Python client: streaming.py KIND FILE OPTIONS-AS-JSON."""

import asyncio
import json
import sys
import time

import numpy as np
import scarecrow_client as sc

kind, path, options = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
ROWS = 20_000


def tables():
    with open(path, "rb") as file:
        while data := file.read(16 * ROWS):
            rows = np.frombuffer(data, "<i4").reshape(-1, 4)
            table = dict(zip(["direction", "x", "y", "cost"], rows.T, strict=True))
            table["id"] = (np.arange(len(rows)) + file.tell()) * 0x2545F4914F6CDD1D
            if options["ids"] == "text":
                table["id"] = [f"P-{file.tell()}-{row}" for row in range(len(rows))]
            time.sleep(options["pause"] * len(rows))
            yield table


client = getattr(sc, kind)(options["addresses"])
answer = client.solve(tables(), 1000)
answer = asyncio.run(answer) if kind == "AsyncClient" else answer
print(answer.total_cost, *(answer.selected_rows + 1))
