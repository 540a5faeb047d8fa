"""Run the benchmarks, check that the answers agree, and print the tables of docs/performance.md."""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.harness import measure

SUITES = (
    "kernels",
    "small",
    "tensors",
    "updates",
    "plans",
    "latency",
    "startup",
    "scaling",
    "identities",
    "repairs",
    "strategies",
    "documents",
    "programs",
    "reading",
)
PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"some of {', '.join(SUITES)}; by default all")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/performance.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite is called {', '.join(unknown)}")
    for name in ["machine", *(arguments.suites or SUITES)]:
        # Each suite gets a new process, so that no peer that an earlier one loaded can slow it down.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            text = process.submit(measure, name).result()
        print(f"{text}\n", flush=True)
        if arguments.write:
            start, page = f"<!-- {name} -->", PAGE.read_text()
            old = re.search(rf"{start}.*?<!-- end -->", page, re.S)[0]
            PAGE.write_text(page.replace(old, f"{start}\n{text}\n<!-- end -->"))


if __name__ == "__main__":
    main()
