"""Runs commands in a process that has little memory to spare, and prints how each ended."""

import json

from runtime.child import run_python

SPARE_BYTES = 500_000_000

_SCRIPT = f"""
import resource, sys
import pandas, pyarrow.dataset, python_calamine, scipy.linalg, scipy.sparse
from fastbalance.cli import main
pyarrow.set_cpu_count(1)
pyarrow.set_io_thread_count(1)
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + {SPARE_BYTES},) * 2)
for command in sys.argv[1:]:
    main([*command.split(), "--json", "--threads", "1"], standalone_mode=False)
"""


def run_capped(commands, folder):
    """The JSON of each command. Threads and Arrow's own allocator would reserve address space."""
    settings = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = run_python(_SCRIPT, *commands, folder=folder, MALLOC_ARENA_MAX="1", **settings)
    return [json.loads(line) for line in done.stdout.splitlines()]
