import re
from pathlib import Path

MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"


def test_the_demo_opens_with_the_proved_optimum_on_the_trainees(cli):
    first, design, robust = cli("demo").out.split("\n\n\n")
    assert "185 NSW job trainees against 15,992 CPS controls" in first
    assert "80.622057" in first
    assert re.search(r"educ +-0.836 +0.000", first)
    assert all("optimal (proved)" in part for part in (first, design, robust))
    assert ("5 of 51" in design, "Greatest Z" in robust) == (True, True)


def test_without_causaldata_the_demo_says_that_its_data_are_made_up(cli, monkeypatch):
    monkeypatch.setattr("fastbalance.cli.demo.find_spec", lambda _: None)
    facts = cli("demo --json --report r.html").json
    assert "made up" in facts["warnings"][0]
    assert {part["status"] for part in (facts, facts["design"], facts["robust"])} == {"optimal"}
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(x in page for x in ("made up", "Fine balance", "Synthetic design", "Robust test"))


def test_the_manual_s_commands_run(cli):
    blocks = re.findall(r"```sh\nfastbalance (.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    assert len(blocks) == 5
    for block in blocks:
        printed = cli(re.sub(r"\\\n|--report \S+", "", block))
        assert ("optimal" in printed.out, "Warning" in printed.err) == (True, False)
    assert "exists already" in cli(blocks[0], code=2).err
