"""psimulate's own parser, worker and writer. Its launcher runs only at IHME, and is not used."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from distributed import LocalCluster
from vivarium.cluster_tools.psimulate import jobs, model_specification
from vivarium.cluster_tools.psimulate.branches import Keyspace
from vivarium.cluster_tools.psimulate.paths import OutputPaths
from vivarium.cluster_tools.psimulate.results.writing import write_metadata

import vivarium_blame
from tests.runner import projects
from vivarium_blame.store.parquet import read_frame

# The worker's own entry point, called for each job in one process, since starting one takes seconds.
WORKER = """
import sys
from vivarium.cluster_tools.psimulate.worker.task_runner import main
metadata, results, *tasks = sys.argv[1:]
options = ["--metadata-dir", metadata, "--results-dir", results, "--command", "run"]
sys.exit(any(main([*options, "--task-id", task]) for task in tasks))
"""


def psimulate(model, branches, artifact, out):
    paths = OutputPaths.from_entry_point_args(
        command="run", input_artifact_path=artifact, result_directory=out, input_model_spec_path=model
    )
    paths.touch()
    keyspace = Keyspace.from_branch_configuration(branches)
    keyspace.persist(paths.keyspace, paths.branches)
    parsed = model_specification.parse(
        "run", model, artifact, paths.model_specification, paths.root, keyspace
    )
    model_specification.persist(parsed, paths.model_specification)
    tasks = jobs.build_job_parameters_from_keyspace(
        keyspace,
        model_specification_path=paths.model_specification,
        output_root=paths.root,
        worker_logging_root=paths.worker_logging_root,
        extras={"sim_verbosity": 0},
    )
    for task in tasks:
        write_metadata(paths.metadata_dir, task)
    worker = subprocess.run(
        [sys.executable, "-c", WORKER, paths.metadata_dir, paths.results_dir, *(t.task_id for t in tasks)],
        env=os.environ | {"JOBMON_TASK_ID": "1", "JOBMON_WORKFLOW_RUN_ID": "1"},
        capture_output=True,
        text=True,
    )
    assert worker.returncode == 0, worker.stderr
    return paths.root


@projects.undrawn()
@pytest.mark.filterwarnings("ignore:With only . input draws")
def test_a_report_on_psimulates_folder_equals_our_run(tmp_path, toy_model):
    model = projects.model(tmp_path, toy_model)
    listed = projects.scenarios("baseline", "cure")
    branches = projects.branches(tmp_path, listed, input_draw_count=2, random_seed_count=2)
    root = psimulate(model, branches, tmp_path / "artifact.hdf", tmp_path / "theirs")

    theirs = vivarium_blame.load(tmp_path / "theirs")
    ours = vivarium_blame.run(model, branches, out=tmp_path / "ours", workers=1)
    assert projects.job_files(root).keys() == projects.job_files(ours.folder).keys()
    for path in root.glob("results/totals/*"):
        pd.testing.assert_frame_equal(read_frame(path), read_frame(ours.folder / path.relative_to(root)))
    for table in ("blame", "totals", "summary", "comparison"):
        pd.testing.assert_frame_equal(getattr(theirs, table), getattr(ours, table), check_exact=True)
    simulated = ours.blame.query("engine == 'microsim' and value != 0")
    assert len(simulated.groupby(["input_draw", "random_seed"])) == 4


@projects.undrawn()
def test_focused_jobs_pair_under_psimulate_and_dask_alike(tmp_path, toy_model):
    model = projects.model(tmp_path, toy_model, blame={"sampling": "focused", "focus": ["cure"]})
    sizes = {"scenario": ["baseline", "cure"], "scenarios": {"cure": {"chd": {"case_fatality": [0.9, 0.8]}}}}
    branches = projects.branches(tmp_path, {"intervention": sizes}, input_draws=[1], random_seeds=[2])
    psimulate(model, branches, tmp_path / "artifact.hdf", tmp_path / "theirs")
    theirs = vivarium_blame.load(tmp_path / "theirs").summary

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(
        **options, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        ours = vivarium_blame.run(model, branches, scheduler=cluster.scheduler_address).summary
    pd.testing.assert_frame_equal(theirs, ours, check_exact=True)
    deaths = ours.query(
        "engine == 'microsim' and disease == 'chd' and measure == 'deaths' and not discounted"
    )
    # In proportion, about one of these 600 simulants would differ.
    assert len(deaths) == 2 and (deaths["monte_carlo_error"] < 0.2 * deaths["value"].abs()).all()
