"""The manual's links lead somewhere, its studies are accepted, and its how-to pages work."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest
import yaml

from sweep.engine.planning.plan import make_plan
from sweep.methods.registry import METHODS, load_study

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("docs/*.ipynb")),
]


def markdown(page):
    """The text of a page, or that of a notebook's Markdown cells."""
    text = page.read_text("utf-8")
    if page.suffix != ".ipynb":
        return text
    cells = json.loads(text)["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", markdown(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", markdown(page))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_names_every_page():
    readme, paths = markdown(README), [page.relative_to(ROOT).as_posix() for page in PAGES]
    assert [path for path in paths if f"({path})" not in readme] == []


def first_study(page):
    return re.search(r"(?s)```yaml\n(.*?)```", markdown(page))[1]


def test_the_study_in_the_readme_is_the_quickstart():
    quickstart = yaml.safe_load((ROOT / "pipelines/quickstart.yaml").read_text("utf-8"))
    del quickstart["description"]
    assert yaml.safe_load(first_study(README)) == quickstart


@pytest.mark.parametrize(
    "name", ["studies.md", "methods.md", "how-to/publish-a-rate.md", "how-to/make-a-dataset.md"]
)
def test_the_first_study_of_a_page_can_be_planned(name, tmp_path):
    (tmp_path / "study.yaml").write_text(first_study(ROOT / "docs" / name), "utf-8")
    assert make_plan(load_study(tmp_path / "study.yaml")).cells


def test_the_method_that_the_manual_adds_can_be_planned(tmp_path, monkeypatch):
    source = re.search(r"(?s)```python\n(.*?)```", markdown(ROOT / "docs/how-to/add-a-method.md"))
    (tmp_path / "taylor.py").write_text(source[1], "utf-8")
    monkeypatch.setitem(METHODS, "taylor", runpy.run_path(tmp_path / "taylor.py")["TAYLOR"])
    study = {"steps": 3, "functions": {"f": "1 + z"}, "methods": {"taylor": {"stride": 2}}}
    assert make_plan(load_study(study)).cells == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unwind-a-recording", "publish-a-rate", "make-a-dataset"])
def test_a_how_to_page_works_from_top_to_bottom(name, command):
    text, names = markdown(ROOT / f"docs/how-to/{name}.md"), {}
    for language, code in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "yaml":
            Path(re.search(r"Save this as\s`(.*?)`", text)[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                result = command(*shlex.split(line.removeprefix("$ sweep ")))
                assert result.exit_code == 0, result.output
