"""Runs a command, prints its peak memory, and fails above a limit: peak_memory.py GB COMMAND..."""

import resource
import subprocess
import sys

limit, *command = sys.argv[1:]
code = subprocess.run(command, check=False).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = usage.ru_maxrss * 1024 / 1e9
print(f"It took {peak:.1f} GB at its peak, and {usage.ru_utime + usage.ru_stime:.0f} s of CPU.")
sys.exit(code or (f"That is more than the limit of {limit} GB." if peak > float(limit) else 0))
