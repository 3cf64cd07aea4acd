"""No argument to a function of the extension can crash the process, or hang it."""

from runtime.child import ask


def test_every_entry_point_survives_spoiled_arguments():
    counts = ask("from runtime.core_calls import main; main()", PYTHONWARNINGS="ignore")
    assert len(counts) > 15
    untried = [name for name, (made, refused) in counts.items() if not 0 < refused < made]
    assert not untried, "add a problem that calls these to families.py"
