"""python -m fuzz TARGET [libFuzzer's flags]

Anything but a result or an InputError is a fault. The run goes on after one, and leaves an input
and a traceback for each place that failed in build/fuzz/TARGET/faults.
"""

import gc
import sys
import traceback
import warnings
from pathlib import Path
from types import FunctionType

import atheris

import fastbalance as fb
from fuzz import targets


def instrument_package() -> None:
    """By function, since atheris cannot hook the loader of an editable install."""
    for found in gc.get_objects():
        if type(found) is FunctionType and str(found.__module__).startswith("fastbalance."):
            atheris.instrument_func(found)


def main(name: str, *flags: str) -> None:
    target = targets.TARGETS[name]
    folder = Path("build/fuzz", name)
    corpus, faults = folder / "corpus", folder / "faults"
    for made in (corpus, faults):
        made.mkdir(parents=True, exist_ok=True)
    for at, seed in enumerate(target.seeds()):
        (corpus / f"seed-{at}").write_bytes(seed)
    instrument_package()
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", fb.DataWarning)

    def attempt(content: bytes) -> None:
        try:
            target.run(content, folder / "input")
        except fb.InputError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [x for x in frames if "site-packages" not in x.filename][-1]
            found = faults / f"{type(error).__name__}-{place.name}-{place.lineno}"
            if not found.exists():
                found.write_bytes(content)
                found.with_suffix(".txt").write_text(traceback.format_exc(), errors="replace")

    settings = ["-max_len=2048", "-timeout=30", f"-artifact_prefix={faults}/"]
    atheris.Setup([sys.argv[0], *settings, *flags, str(corpus)], attempt)
    atheris.Fuzz()


main(*sys.argv[1:])
