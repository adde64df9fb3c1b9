"""vivarium-public-health's own tests, with our populations swapped in: ``python -m benchmarks.drop_in``.

pip fetches the tests with the installed version's source distribution. Arguments are passed on to pytest,
which also loads this module as a plugin.
"""

import os
import subprocess
import sys
import tarfile
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

PACKAGE = "vivarium-public-health"
TEST_TOOLS = ("pytest-mock", "pytest-vivarium", "vivarium-fuzzy-checker")
MODULES = ("", ".population", ".population.base_population")
SIMULATIONS = pytest.StashKey[list[str]]()


def pytest_configure(config: pytest.Config) -> None:
    """Put our classes under the stock names, before the tests import them."""
    from vivarium_blame.components import ReservedMortality, ReservedPopulation, ReservedScaledPopulation

    for module in (sys.modules[f"vivarium.public_health{name}"] for name in MODULES):
        module.BasePopulation, module.ScaledPopulation = ReservedPopulation, ReservedScaledPopulation
    simulations = config.stash[SIMULATIONS] = []
    setup = ReservedMortality.setup

    def counted_setup(self: ReservedMortality, builder: object) -> None:
        simulations.append(self.name)
        setup(self, builder)

    ReservedMortality.setup = counted_setup


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter, config: pytest.Config) -> None:
    terminalreporter.line(f"{len(config.stash[SIMULATIONS]):,} simulations ran on reserved mortality.")


def pip(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments), "--no-deps"], check=True)


def main() -> None:
    with TemporaryDirectory() as scratch:
        tools = Path(scratch, "tools")
        pip("download", f"{PACKAGE}=={version(PACKAGE)}", "--no-binary", PACKAGE, "--dest", scratch)
        pip("install", *TEST_TOOLS, "--target", tools)
        with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
            archive.extractall(scratch, filter="data")
        (tests,) = Path(scratch).glob("*/tests")
        paths = [tools, Path(__file__).parents[1], *filter(None, [os.environ.get("PYTHONPATH")])]
        print(f"The tests of {PACKAGE} {version(PACKAGE)}", flush=True)
        options = ["-p", "benchmarks.drop_in", "-q", "--tb=line", "--disable-warnings", *sys.argv[1:]]
        finished = subprocess.run(
            [sys.executable, "-m", "pytest", *options],
            cwd=tests.parent,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))},
        )
    sys.exit(finished.returncode)


if __name__ == "__main__":
    main()
