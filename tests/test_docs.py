"""Every example in the manual, the help and the notebooks runs, and every link leads somewhere."""

import re
import shlex

import pytest

from tests.surface import ROOT, commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name(path):
    return path.name


def run_command(cli, line):
    program, *words = shlex.split(line, comments=True)
    code, _, errors = cli(*words)
    assert (program, code) == ("qnhe", 0), f"{line}\n{errors}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.slow
@pytest.mark.usefixtures("no_accounts")
@pytest.mark.parametrize("page", PAGES, ids=name)
def test_examples_in_the_manual(page, cli):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    namespace = {}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "console":
            for line in re.findall(r"^\$ (.*)", text.replace("\\\n", ""), re.MULTILINE):
                run_command(cli, line)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.usefixtures("no_accounts")
@pytest.mark.parametrize("path", [path for path, _ in commands()])
def test_examples_in_the_help(path, cli):
    code, output, _ = cli(*path.split()[1:], "--help")
    lines = [line.strip() for line in output.partition("Example:")[2].strip().splitlines()]
    assert code == 0
    assert any(line.startswith(path) for line in lines)
    for line in lines:
        run_command(cli, line)


@pytest.mark.slow
@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name)
def test_notebooks(notebook, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    content = nbformat.read(notebook, as_version=4)
    NotebookClient(content, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in content.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
