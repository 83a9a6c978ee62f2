# SPDX-License-Identifier: GPL-3.0-or-later
"""What ./run does on other systems, whose commands are stand-ins here, and the stated versions."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from gnuradio import dbicm
from support import ROOT

# All of these are on macOS too, which has no flock and no nproc.
BASIC_COMMANDS = "bash cat chmod cmp dirname env grep mkdir mktemp readlink rm sed sort tail true"
UBUNTU_22 = {"gnuradio": "3.10.1.1-2", "python3": "3.10.6-1~22.04", "cmake": "3.22.1-1ubuntu1"}
needs_debian = pytest.mark.skipif(not Path("/etc/debian_version").exists(), reason="not Debian")


class System:
    """A checkout, a PATH with only basic commands and stand-ins, and Pythons that lack `hidden`."""

    def __init__(self, folder):
        self.folder, self.commands, self.calls = folder, folder / "bin", folder / "calls"
        self.checkout = folder / "a checkout"
        for name in ("tools", "cmake"):
            shutil.copytree(ROOT / name, self.checkout / name)
        shutil.copy(ROOT / "run", self.checkout)
        self.commands.mkdir()
        self.calls.touch()
        for name in BASIC_COMMANDS.split():
            (self.commands / name).symlink_to(shutil.which(name))

    def add(self, name, script=""):
        record = f'echo "{name} $*" >>"{self.calls}"'
        (self.commands / name).write_text(f"#!/bin/sh\n{record}\n{script}\n")
        (self.commands / name).chmod(0o755)

    def add_apt(self, versions):
        cases = "".join(f"'^{name}$') v='{text}' ;; " for name, text in versions.items())
        self.add("apt-cache", f"case $2 in {cases}*) v=1:99.0-1 ;; esac; echo Candidate: $v")
        self.add("apt-get")
        self.add("dpkg-query")
        self.add("sudo", 'exec "$@"')

    def run(self, *arguments, hidden=("pmt",), **variables):
        hide = f"import sys; sys.modules.update(dict.fromkeys({hidden}))"
        (self.folder / "sitecustomize.py").write_text(hide)
        environment = {"PATH": str(self.commands), "PYTHONPATH": str(self.folder), **variables}
        command = [self.checkout / "run", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)

    def called(self, start):
        return [line for line in self.calls.read_text().splitlines() if line.startswith(start)]


@pytest.fixture
def system(tmp_path):
    return System(tmp_path)


@needs_debian
def test_an_old_system_is_refused_before_anything_changes(system):
    system.add_apt(UBUNTU_22)
    result = system.run("demo")
    assert result.returncode == 1
    for fault in ("gnuradio is 3.10.1.1", "python is 3.10.6", "cmake is 3.22.1"):
        assert f"{fault}, and must be" in result.stderr
    assert "Ubuntu 24.04" in result.stderr and "conda install" in result.stderr
    assert system.called("sudo") == system.called("apt-get") == []
    assert not (system.checkout / "build").exists()


@needs_debian
@pytest.mark.parametrize(("numba", "taken"), [("0.61.2+dfsg-1", "numba"), ("0.55.1-0", "venv")])
def test_apt_is_asked_only_for_libraries_that_are_new_enough(system, numba, taken):
    system.add_apt({"python3-numba": numba})
    system.run("demo")
    (install,) = [line.split() for line in system.called("apt-get -qq -o")]
    assert {"gnuradio-dev", "python3-scipy"} <= set(install)
    assert {"python3-numba", "python3-venv"} & set(install) == {f"python3-{taken}"}


@needs_debian
def test_nothing_is_installed_if_apt_lacks_gnu_radio(system):
    system.add_apt({"gnuradio": "(none)"})
    assert "apt has no package gnuradio" in system.run("demo").stderr
    assert system.called("apt-get") == ["apt-get -qq update"]


@needs_debian
def test_a_package_that_only_some_tests_need_may_be_missing(system):
    system.add_apt({})
    system.add("apt-get", 'case "$*" in *uhd-soapysdr*) echo not here; exit 100; esac')
    assert "going on without uhd-soapysdr" in system.run("test").stderr
    (install,) = [line.split() for line in system.called("apt-get -qq -o")]
    assert "libsoapysdr-dev" in install and "uhd-soapysdr" not in install
    assert "uhd-soapysdr" not in system.run("test").stderr


@pytest.mark.parametrize("manager", ["dnf", "pacman", "conda"])
def test_other_systems_are_told_their_own_line(system, manager):
    system.add(manager)
    result = system.run("demo")
    assert result.returncode == 1
    assert re.match(rf"  (sudo )?{manager} .* gnuradio ", result.stderr.splitlines()[-1])
    assert system.called("") == []


def test_homebrew_users_are_sent_to_conda(system):
    system.add("brew")
    assert "conda install" in system.run("demo").stderr.splitlines()[-1]


def test_an_active_conda_environment_comes_before_apt(system):
    system.add_apt({})
    assert "conda install" in system.run("demo", CONDA_DEFAULT_ENV="radio").stderr
    assert system.called("") == []


def test_a_system_that_has_everything_is_left_as_it_is(system):
    system.add("python3", f'exec "{sys.executable}" "$@"')
    system.add("cmake", "echo cmake version 4.1.0")
    system.add("ninja")
    system.add("getconf", "echo 7")
    (system.checkout / "build").mkdir()
    (system.checkout / "build/no-numba").touch()
    result = system.run("python", "-c", "print('ran')", hidden=())
    assert result.stdout == "ran\n", result.stderr
    assert " -j 7 " in system.called("cmake --build")[0]
    assert not (system.checkout / "build/venv").exists()


def test_the_version_is_set_in_one_place():
    cache = (ROOT / "build/CMakeCache.txt").read_text()
    assert f"CMAKE_PROJECT_VERSION:STATIC={dbicm.__version__}\n" in cache
    for name in ("CMakeLists.txt", "pyproject.toml"):
        assert dbicm.__version__ not in (ROOT / name).read_text()


def test_pip_and_the_manual_have_the_minimum_versions_that_cmake_has():
    stated = (ROOT / "cmake/MinimumVersions.cmake").read_text()
    minimums = dict(re.findall(r"minimum_(\w+) ([\d.]+)", stated))
    pip = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert pip["project"]["requires-python"] == f">={minimums['python']}"
    assert pip["tool"]["scikit-build"]["cmake"]["version"] == f">={minimums['cmake']}"
    manual = " ".join((ROOT / "docs/install.md").read_text().lower().split())
    for name in ("gnuradio", "python", "cmake", "highway"):
        assert f"{name} {minimums[name]}" in manual.replace("gnu radio", "gnuradio")
