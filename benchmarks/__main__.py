"""Run the named parts of the benchmarks, or all. Each gets a fresh process, so that none warms up another."""

import subprocess
import sys

PARTS = (
    "live",
    "frame_design",
    "memory",
    "policies",
    "sequence_quality",
    "sequences",
    "simulation",
    "commands",
    "scale",
    "sizing",
    "design",
    "reading",
)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
for part in sys.argv[1:] or PARTS:
    subprocess.run([sys.executable, "-m", f"benchmarks.{part}"], check=True)
