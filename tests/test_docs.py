"""The manual's examples run, its links lead somewhere, and its reference is the code's."""

import dataclasses
import inspect
import re
from pathlib import Path
from typing import get_type_hints

import pytest

import fastbalance as fb

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PUBLIC = sorted({*fb.__all__, *fb._HOMES, "kernels"})


def read(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Each is padded to its place in the page, so that a traceback shows the right line."""
    text = read(page)
    return [
        "\n" * text.count("\n", 0, block.start(2)) + block[2]
        for block in FENCE.finditer(text)
        if block[1] == "python"
    ]


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", read(page)))
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", FENCE.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def call_of(name, function):
    """The signature as a user writes it, with no annotations and no `self`."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return name + str(inspect.Signature(bare)).replace("'", '"')


def members_of(result_type):
    """Its public fields and methods, as the reference writes them."""
    names = {*dir(result_type), *(field.name for field in dataclasses.fields(result_type))}
    public = {name: getattr(result_type, name, None) for name in names if name[0] != "_"}
    return [
        call_of(name, x) if inspect.isfunction(x) else f"`{name}`" for name, x in public.items()
    ]


@pytest.fixture(scope="module")
def reference():
    return " ".join(read(ROOT / "docs" / "reference.md").split())


# A page may show an unproved answer on purpose; one that needs a proof asserts it.
@pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning")
@pytest.mark.parametrize("page", [x for x in PAGES if examples(x)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_no_example_escapes_by_its_fence():
    for page in PAGES:
        text = read(page)
        kinds = [block[1] for block in FENCE.finditer(text)]
        assert 2 * len(kinds) == text.count("```"), f"{page.name} has an indented or open fence"
        assert not {"", "py", "pycon"} & set(kinds), page.name


def test_the_readme_lists_every_page():
    assert {ROOT / link for link in links(PAGES[0])} >= set(PAGES[1:])


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_has_each_name(name, reference):
    value = getattr(fb, name)
    wanted = [f"`fb.{name}`"]
    if inspect.isfunction(value):
        wanted = [call_of(f"fb.{name}", value)]
    elif inspect.ismodule(value):
        wanted += [f"`{member}`" for member in value.__all__]
    elif dataclasses.is_dataclass(value):
        wanted += members_of(value)
    assert not [text for text in wanted if text not in reference]


@pytest.mark.parametrize("method", [fb.Matching.estimate, fb.Design.estimate, fb.Design.power])
def test_the_reference_has_each_member_of_what_a_method_returns(method, reference):
    returned = get_type_hints(method)["return"]
    assert not [text for text in members_of(returned) if text not in reference]


def test_the_reference_has_no_other_name(reference):
    assert set(re.findall(r"\bfb\.(\w+)", reference)) <= {*PUBLIC, "__version__"}
