"""python -m benchmarks [TOPIC...]: run the topics, and print their figures as Markdown."""

import importlib
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

from benchmarks.figures import Figure

_MET = {True: "yes", False: "**no**", None: ""}


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; for the peers too
    folder = Path(__file__).parent
    topics = [
        module.name
        for module in pkgutil.iter_modules([str(folder)])
        if not module.ispkg and "\ndef run(" in (folder / f"{module.name}.py").read_text()
    ]
    asked = sys.argv[1:] or topics
    if unknown := set(asked) - set(topics):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(topics)}.")
    if len(asked) > 1:  # a process each, so that none inherits another's memory or threads
        runs = [subprocess.run([sys.executable, "-m", "benchmarks", topic]) for topic in asked]
        sys.exit(any(run.returncode for run in runs))

    module = importlib.import_module(f"benchmarks.{asked[0]}")
    method = str(module.__doc__).partition("Usage:")[0].strip()
    print(f"\n## {asked[0].capitalize()}\n\n{method}\n")
    print("| Work | phlock | Peer | Ratio | Goal | Met |\n|---|---|---|---|---|---|")
    figure: Figure
    for figure in module.run():
        print("|", " | ".join([*figure[:5], _MET[figure.met]]), "|", flush=True)


if __name__ == "__main__":
    main()
