import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from balance.analysis.samples import LALONDE, random_matching

import fastbalance as fb
from fastbalance.base.result import Stage

LABELS = ["$11-$25k", r"$\frac$", "<script>alert(1)</script>", "東京 & {{ 7 * 7 }}"]


class PageContents(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


@pytest.fixture
def matching(load):
    data = load("lalonde.csv")
    data["<i>income</i>"] = np.resize(LABELS, len(data))
    return random_matching(
        data,
        LALONDE,
        balance=("<i>income</i>",),
        keep=183,
        skipped={"<b>west</b>": "too few <controls>"},
        status="feasible",
        _scores=np.linspace(0, 1, len(data)),
    )


def test_love_plot_draws_the_balance_table(matching):
    table = matching.balance_table()
    axes = matching.plot().axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == table.covariate.tolist()
    for points, name in zip(axes.collections[1:], ("smd_before", "smd_after"), strict=True):
        assert points.get_offsets()[:, 0].tolist() == table[name].abs().tolist()


def test_level_bars_are_the_counts(load):
    figure = random_matching(load("lalonde.csv"), ["age"], balance=("race",)).plot("levels")
    assert [bar.get_width() for bar in figure.axes[0].patches] == [156, 11, 18, 87, 61, 281]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_hundreds_of_levels_show_the_worst_and_say_so():
    site = [f"{'a long name ' * 9}{i % 500}" for i in range(3000)]
    site[:40] = [site[499]] * 40
    data = {"treat": np.arange(3000) < 1000, "site": site}
    matching = random_matching(data, [], balance=("site",))
    love, levels = matching.plot(), matching.plot("levels")
    assert "40 least balanced of 500" in love.get_suptitle()
    assert "20 least balanced of 500" in levels.subfigs[0].get_suptitle()
    for figure in (love, levels):
        labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
        assert any(label.endswith(" 499") for label in labels)
        assert max(map(len, labels)) <= 40


def test_equal_distances_can_be_drawn(load):
    figure = random_matching(load("lalonde.csv"), ["age"], distances=np.zeros(185)).plot(
        "distances"
    )
    assert figure.axes[0].patches[0].get_data().values.sum() == 185


@pytest.mark.parametrize(
    ("kind", "message"),
    [("lvoe", "Did you mean 'love'"), ("scores", "no propensity"), ("levels", "covariates=")],
)
def test_plots_that_cannot_be_drawn(load, kind, message):
    with pytest.raises(fb.InputError, match=message):
        random_matching(load("lalonde.csv"), ["age"]).plot(kind)


@pytest.mark.filterwarnings("error")
def test_report_is_self_contained_and_keeps_text_as_text(matching, tmp_path):
    matching.report(tmp_path / "report.html")
    page = PageContents(tmp_path / "report.html")
    assert not page.tags & {"script", "link", "i", "b", "controls"}
    for text in (*LABELS, "too few <controls>", "not proved optimal", "counted from 1: 184, 185"):
        assert text in page.text
    assert len(page.addresses) == 4
    drawings = [
        base64.b64decode(re.fullmatch("data:image/svg.xml;base64,(.*)", address)[1])
        for address in page.addresses
    ]
    assert set(LABELS) <= set(ElementTree.fromstring(drawings[1]).itertext())


def test_an_unproved_count_leads_and_hides_the_distances_small_gap(load, tmp_path):
    stages = Stage("treated kept", 100, 180, False), Stage("distance", 50.0, 49.97, False)
    unproved = {"status": "feasible", "gap": stages[1].gap, "_stages": stages}
    matching = random_matching(load("lalonde.csv"), ["age"], keep=100, **unproved)
    matching.report(tmp_path / "report.html")
    text = PageContents(tmp_path / "report.html").text
    assert "treated kept 100, but 180 may be possible" in str(matching).splitlines()[1]
    assert text.count("180 may be possible", 0, text.index("The aim was")) == 2
    assert "A larger sample may meet" in text
    assert not re.search(r"0\.060*%|No larger sample", text + str(matching))


def test_a_proved_count_is_said_to_be_though_the_distance_is_not(load, tmp_path):
    stages = Stage("treated kept", 100, 100, True), Stage("distance", 50.0, 40.0, False)
    unproved = {"status": "feasible", "_stages": stages}
    random_matching(load("lalonde.csv"), ["age"], keep=100, **unproved).report(tmp_path / "r.html")
    text = PageContents(tmp_path / "r.html").text
    assert "No larger sample meets" in text
    assert "bound 40, gap 20.0000%" in text


def test_report_needs_a_folder(matching, tmp_path):
    with pytest.raises(fb.InputError, match="folder does not exist"):
        matching.report(tmp_path / "absent" / "report.html")
    with pytest.raises(fb.InputError, match="name of a file, not NoneType"):
        matching.report(None)
