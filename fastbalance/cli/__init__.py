"""The command line."""

import click

from fastbalance import __version__
from fastbalance.cli.balance import match, select
from fastbalance.cli.demo import demo
from fastbalance.cli.design import design
from fastbalance.cli.estimate import estimate
from fastbalance.cli.robust import robust


@click.group(
    commands=[demo, select, match, design, estimate, robust],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="fastbalance")
def main() -> None:
    """Exact, fast solvers for fine balance, synthetic design and robust tests.

    Start with `fastbalance demo`. Each command's --help has an example.

    Exit codes: 0 an answer, 2 bad input, 3 infeasible, 4 no answer in time, 130 interrupted.
    """
