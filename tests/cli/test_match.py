import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fastbalance as fb

COVARIATES = ["age", "educ", "race", "nodegree", "married", "re74", "re75"]
MATCH = f"match data.csv --treatment treat --covariates {','.join(COVARIATES)}"


def test_a_known_optimum_with_its_rows_effect_and_report(cli, lalonde):
    flags = "--balance race --mode subset --outcome re78 --out out.csv --report r.html --json"
    printed = cli(f"{MATCH} {flags}", lalonde)
    facts, rows = printed.json, printed.table
    assert (facts["status"], facts["n_treated"], facts["imbalance"]) == ("optimal", 116, 0)
    assert facts["objective"] == pytest.approx(99.696738, rel=1e-6)
    assert rows.groupby("subclass").treat.apply(sorted).tolist() == [[0, 1]] * 116
    means = rows.groupby("treat").re78.mean()
    assert facts["effect"] == pytest.approx(means[1] - means[0])
    with open("r.html", encoding="utf-8") as file:
        page = file.read()
    assert all(text in page for text in ("69 treated units", "Standard error", "proved optimal"))


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--ratio 2 --squared", {"ratio": 2, "squared": True}),
        ("--distance logit --by married", {"distance": "logit", "by": "married"}),
        (
            "--exact race --caliper age=2,educ=1",
            {"exact": "race", "caliper": {"age": 2, "educ": 1}},
        ),
        ("--caliper-sd propensity=0.2", {"caliper_sd": {"propensity": 0.2}}),
    ],
)
def test_flags_are_the_arguments(cli, lalonde, flags, arguments):
    expected = fb.match(lalonde, "treat", COVARIATES, mode="subset", **arguments)
    rows = cli(f"{MATCH} --mode subset {flags} --out out.csv", lalonde).table
    pd.testing.assert_frame_equal(rows, expected.matched_data().reset_index(drop=True))


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--caliper 0.2", 2, "--caliper-sd propensity=0.2"),
        ("--caliper age=two", 2, "NAME=NUMBER"),
        ("--caliper age=1 --caliper age=2", 2, "twice"),
        ("--distance d.csv", 2, "numpy.save"),
        ("--distance d.npy", 2, "No such file"),
        ("--outcome id --time-limit 0", 2, "needs numbers"),
        ("--outcome re78 --alpha 95 --time-limit 0", 2, "between 0 and 1"),
        ("--propensity ''", 2, "--propensity is empty"),
        ("--alpha 0.1", 2, "needs --outcome"),
        ("--time-limit 0", 4, "larger --time-limit, or inf"),
    ],
)
def test_mistakes(cli, lalonde, flags, code, message):
    assert message in cli(f"{MATCH} {flags}", lalonde, code).err


def test_a_covariate_with_leading_zeros_is_not_taken_for_labels_in_silence(cli, lalonde):
    plain = cli(f"{MATCH} --json", lalonde).json["objective"]
    assert "--numbers educ" in cli(MATCH, lalonde.assign(educ=lalonde.educ.map("{:02}".format))).err
    assert cli(f"{MATCH} --text race,Ed_uc").err == ""
    assert cli(f"{MATCH} --numbers educ --json").json["objective"] == plain


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_progress_is_on_standard_error_and_ctrl_c_exits_with_130(tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(200_000, 8)), columns=list("abcdefgh"))
    data.assign(t=data.a + data.b > 0.1).to_parquet(tmp_path / "large.parquet")
    flags = "match large.parquet --treatment t --covariates a,b,c,d,e,f,g,h --threads 1 --progress"
    with subprocess.Popen(
        [sys.executable, "-m", "fastbalance", *flags.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            assert process.stderr.read(1) == b"\r"
            process.send_signal(signal.SIGINT)
            err = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert b"interrupted" in err.lower()
    assert b"Traceback" not in err
