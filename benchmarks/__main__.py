"""Every benchmark, one after another: ``python -m benchmarks``. Each module also runs alone."""

import subprocess
import sys

for name in (
    "stratified",
    "sampling",
    "coverage",
    "speed",
    "attribution",
    "scoring",
    "jobs",
    "size",
    "groups",
    "costs",
    "risks",
    "forecast",
):
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
