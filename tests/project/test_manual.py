# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo, and the manual's snippets and links."""

import re
import subprocess
import sys

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(snippets, PAGES)], ids=lambda page: page.name)
def test_the_snippets_of_a_page_run_in_order(tmp_path, page):
    command = [sys.executable, "-c", "\n".join(snippets(page))]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not anchor:
        return target.exists()
    headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_every_link_leads_somewhere():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^) ]+)\)", p.read_text())]
    assert [link for page, link in links if not leads_somewhere(page, link)] == []


def test_the_reference_has_every_public_name():
    surface = (ROOT / "tests/data/public-surface.txt").read_text()
    names = re.findall(r"^(?:python|grc|dbicm) (?:\w+\.)?(\w+)", surface, re.MULTILINE)
    listed = re.findall(r"\w+", (ROOT / "docs/reference.md").read_text())
    assert set(names) - set(listed) == set()


@pytest.mark.parametrize("seed", range(3))
def test_the_demo_shows_the_gain(tmp_path, cli, seed):
    (tmp_path / "file").write_bytes(bytes(range(256)) * 400)
    table = cli("demo", tmp_path / "file", "--ebn0", 5.7, "--seed", seed).split("\n\n")[1]
    assert re.findall(r"(\w+)$", table, re.MULTILINE) == ["file", "damaged", "damaged", "intact"]
