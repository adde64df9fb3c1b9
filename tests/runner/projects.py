"""Small synthetic projects, for tests of the runner and of what is built on it."""

import shutil
import sysconfig
from pathlib import Path
from unittest.mock import patch

import yaml

from tests import toy
from vivarium_blame.io.nested import merged
from vivarium_blame.runner import running

ROOT = Path(__file__).parents[2]
STOCK = ROOT / "model_specifications" / "stock.yaml"
COMMAND = shutil.which("vivarium-blame", path=sysconfig.get_path("scripts"))
CONFIGURATION = {
    "population": {"population_size": 600},
    "time": {"start": {"year": 2011, "month": 1, "day": 1}, "end": {"year": 2014, "month": 1, "day": 1}},
    "blame": {"synthetic": True},
    "intervention": {
        "scenario": "cure",
        "scenarios": {"cure": {"chd": {"case_fatality": 0.2}}, "vaccine": {"flu": {"mortality": 0.1}}},
    },
    "uncertainty": {"chd": {"case_fatality": {"distribution": "lognormal", "sd": 0.2}}},
}


def model(folder, toy_model, *, faults=False, **changes):
    """A model in ``folder``, with its own copy of the toy artifact."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "artifact.hdf").exists():
        shutil.copy(toy_model.parent / "artifact.hdf", folder)
    configuration = merged(CONFIGURATION | {"input_data": {"artifact_path": "artifact.hdf"}}, changes)
    path = toy.write_model(folder, configuration)
    if faults:
        extra = {
            "components": {"tests.runner.faults": ["Fault()"]},
            "configuration": {"fault": {"folder": str(folder)}},
        }
        path.write_text(yaml.safe_dump(merged(yaml.safe_load(path.read_text()), extra)))
    return path


def branches(folder, *templates, **keys):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "branches.yaml"
    path.write_text(yaml.safe_dump(keys | ({"branches": list(templates)} if templates else {})))
    return path


def scenarios(*names):
    return {"intervention": {"scenario": list(names)}}


def run_jobs(model, branches, out, **options):
    """Run, and return the pairs that would be summed up. Drawing the report takes longer than these jobs."""
    with patch.object(running, "write", lambda found, *_: found):
        return running.run(model, branches, out, **{"workers": 1} | options)


def undrawn():
    """A patch that leaves the report's page empty, for tests that do not read it."""
    return patch("vivarium_blame.results.report.page.page", lambda contents: "")


def job_files(out):
    return {str(path.relative_to(out)): path.read_bytes() for path in sorted(out.glob("results/*/*"))}


def diary(folder):
    """The seeds of the jobs that ran to their end since it was last read."""
    seeds = sorted(map(int, (folder / "diary").read_text().split()))
    (folder / "diary").write_text("")
    return seeds
