import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import vivarium_blame
from tests.runner.projects import ROOT, undrawn
from vivarium_blame.cli import main
from vivarium_blame.runner.plan import make_plan

STAND_IN = """
from distributed import LocalCluster


class SLURMCluster(LocalCluster):
    def __init__(self, *, queue, interface, cores, memory, walltime, log_directory):
        super().__init__(n_workers=1, threads_per_worker=cores, host="127.0.0.1", dashboard_address=None)

    def scale(self, n=1, jobs=None):
        return super().scale(jobs or n)
"""
"""A cluster on this machine, in place of Slurm."""


def example(language):
    (text,) = re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / "clusters.md").read_text())
    return text


@undrawn()
@pytest.mark.filterwarnings("ignore:With only . input draws")
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in example("sh").splitlines():
        result = CliRunner().invoke(main, shlex.split(line)[1:])
        assert result.exit_code == 0, result.output
    by_sex = vivarium_blame.load("demo/by_sex").blame
    assert "year" not in by_sex
    assert set(by_sex["scenario"]) == {"less_smoking", "prevention"}

    (tmp_path / "dask_jobqueue.py").write_text(STAND_IN)
    (tmp_path / "script.py").write_text(example("python"))
    subprocess.run([sys.executable, "script.py"], check=True)
    on_dask, local = (vivarium_blame.load(f"demo/{name}").summary for name in ("on_slurm", "scenarios"))
    pd.testing.assert_frame_equal(on_dask, local, check_exact=True)

    (tmp_path / "many.yaml").write_text(example("yaml"))
    plan = make_plan(tmp_path / "demo" / "model.yaml", tmp_path / "many.yaml", "both", [])
    assert sum(not job.branch.record.is_baseline for job in plan.jobs()) == 400
