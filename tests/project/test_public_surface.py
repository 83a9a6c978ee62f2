# SPDX-License-Identifier: GPL-3.0-or-later
"""What programs and flowgraphs rely on. tests/data/public-surface.txt may only gain lines.

To add to it: PYTHONPATH=tests ./run python tests/project/test_public_surface.py, and append that.
"""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
import yaml
from gnuradio import dbicm
from gnuradio.dbicm import cli, installation, presets
from gnuradio.dbicm.engines.window import Codeword
from support import ROOT

RECORD = ROOT / "tests/data/public-surface.txt"
PACKAGE = ROOT / "python/dbicm"


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        yield f"python {name} {where} {parameter.replace(annotation=parameter.empty)}"


def python_surface():
    for name in dbicm.__all__:
        thing = getattr(dbicm, name)
        if dataclasses.is_dataclass(thing):
            yield from (f"python {name}.{field}" for field in thing.__annotations__)
            continue
        yield from arguments(name, thing)
        members = vars(thing) | thing.__annotations__ if inspect.isclass(thing) else {}
        for member, value in members.items():
            if not member.startswith("_"):
                yield f"python {name}.{member}"
                if inspect.isfunction(value):
                    yield from arguments(f"{name}.{member}", value)
    yield from (f"python Codeword.{name}" for name in vars(Codeword) if name[0] != "_")
    for method in (Codeword.demap, Codeword.decode):
        yield from arguments(method.__qualname__, method)
    yield from (f"preset {name} {dbicm.preset(name).fingerprint}" for name in presets.NAMES)


def subcommands():
    return cli.build_parser()._subparsers._group_actions[0].choices


def command_surface():
    for name, parser in subcommands().items():
        for action in parser._actions[1:]:
            yield f"dbicm {name} {' '.join(action.option_strings) or action.dest}"


def block_surface():
    for path in sorted((ROOT / "grc").glob("*.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            options = parameter.get("options", [parameter["dtype"]])
            options = options + ["int"] * (options == ["real"])  # a real takes whole numbers too
            yield from (f"grc {block['id']} {parameter['id']} {option}" for option in options)
        for side in ("inputs", "outputs"):
            for index, port in enumerate(block.get(side, [])):
                kinds = re.findall(r"'(\w+)'", port.get("dtype", "")) or [port.get("dtype")]
                for kind in kinds:
                    yield f"grc {block['id']} {side} {port.get('id') or (index, kind)}"


def surface():
    return [*python_surface(), *command_surface(), *block_surface()]


def test_the_surface_is_the_recorded_one():
    now, recorded = set(surface()), set(RECORD.read_text().splitlines())
    once_required = {line.partition("=")[0] for line in now}  # an argument may gain a default
    assert now == recorded - (once_required - now)


@pytest.mark.parametrize("command", ["", *subcommands()])
def test_help_has_an_example_and_loads_nothing_heavy(command):
    line = [sys.executable, "-X", "importtime", "-m", "gnuradio.dbicm", *command.split(), "--help"]
    result = subprocess.run(line, capture_output=True, text=True, check=True)
    assert f"example:\n  dbicm {command}" in result.stdout
    assert "numpy" not in result.stderr


def test_the_blocks_load_no_numba_matplotlib_or_dask():
    script = "import sys; from gnuradio import dbicm; dbicm.link_rx(dbicm.preset('paper-32apsk'))"
    loaded = subprocess.check_output([sys.executable, "-c", f"{script}; print(*sys.modules)"])
    assert not {b"numba", b"matplotlib", b"dask", b"distributed"} & set(loaded.split())


def test_imports_point_one_way():
    needs = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module.split(".")[0]] if node.module else [n.name for n in node.names]
                needs.setdefault(parts[0], set()).update(names)
    TopologicalSorter(needs).prepare()  # raises on a cycle
    assert [name for name, needed in needs.items() if "cli" in needed] == ["__main__"]


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (ImportError('type "encoder" referenced unknown base type "gr::block"'), "pybind11-dev"),
        (
            ImportError("libgnuradio-runtime.so.3.10.1: cannot open shared object"),
            "another version",
        ),
        (ImportError("cannot import name 'gr'", name="gnuradio"), "--system-site-packages"),
    ],
)
def test_a_broken_install_gets_its_remedy(error, remedy):
    assert remedy in str(installation.explained(error))


if __name__ == "__main__":
    recorded = RECORD.read_text().splitlines()
    print(*(line for line in surface() if line not in recorded), sep="\n")
