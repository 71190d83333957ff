import csv
import re
import socket
from pathlib import Path
from statistics import pstdev

import joblib
import pytest
from PIL import Image

from oadc_planner import InputError, PlanOptions, Solution, VerificationError, generate_scenario, plan
from oadc_planner.experiments import parallel, runner
from oadc_planner.experiments.design import SWEEPS, VARIANTS, Design
from oadc_planner.experiments.runner import run_experiment

SMALL = {"variants": ["greedy-vraoa", "greedy-coa"], "sweeps": {"sensors": [5, 8]}, "seeds": 2, "jobs": 1}


@pytest.fixture
def without_figures(monkeypatch):
    """Drawing takes longer than these small experiments."""
    monkeypatch.setattr(runner, "_example_plans", lambda base: {})
    for name, content in (("sweep_figure", b""), ("trajectory_figure", b""), ("all_tables", "")):
        monkeypatch.setattr(runner, name, lambda *_, content=content: content)


def rows_in(folder):
    with (folder / "results.csv").open() as stream:
        return list(csv.DictReader(stream))


def untimed(results):
    return [result._replace(search_time=0) for result in results]


def resumed_from(folder, **options):
    """How many runs an experiment finds done."""
    counts = []
    run_experiment(folder, **{**SMALL, **options}, progress=lambda done, _: counts.append(done))
    return counts[0]


def test_the_full_design_is_thirteen_settings_by_five_seeds_by_eight_variants():
    runs = Design.checked(VARIANTS, {}, SWEEPS, 5, "centre").runs()
    assert len(runs) == len(set(runs)) == 520


def test_a_row_holds_the_papers_measures_of_the_plan(tmp_path, without_figures):
    run_experiment(tmp_path, variants=["aco-coa"], sweeps={"uavs": [3]}, seeds=2, jobs=1)
    routes = plan(generate_scenario(seed=1, uavs=3), PlanOptions("aco", "coa", seed=1)).routes
    flying = [route.distance / (105 / 3.6) for route in routes]
    energies = [
        3500 * seconds + 20 * len(route.sensors) for seconds, route in zip(flying, routes, strict=True)
    ]
    row = rows_in(tmp_path)[1]
    assert list(row.values())[:8] == ["aco-coa", "centre", "60", "3", "6", "1", "0", "3"]
    measures = [float(row[name]) for name in ("total_energy", "average_latency", "energy_gap")]
    assert measures == pytest.approx([sum(energies), (sum(flying) + 120) / 3, pstdev(energies)], rel=1e-5)


def test_an_interrupted_experiment_resumes_to_the_same_results(tmp_path, without_figures):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_experiment(tmp_path / "cut", **SMALL, progress=interrupt)
    assert len(rows_in(tmp_path / "cut")) == resumed_from(tmp_path / "cut") == 3
    resumed, whole = (run_experiment(tmp_path / name, **SMALL) for name in ("cut", "whole"))
    assert untimed(resumed) == untimed(whole) and len(whole) == 8


def test_only_runs_made_the_same_way_are_reused_and_the_rest_stay_in_the_file(tmp_path, without_figures):
    def nothing(problem, search):
        return Solution([[] for _ in problem.vehicles])

    def first_only(problem, search):
        return Solution([[[0]], [], [], []])

    assert resumed_from(tmp_path, solvers={"mine": nothing}) == 0
    assert resumed_from(tmp_path, solvers={"mine": nothing}) == 12
    assert resumed_from(tmp_path, solvers={"mine": first_only}) == 8
    assert resumed_from(tmp_path, solvers={"mine": PlanOptions(first_only, "coa")}) == 8
    assert resumed_from(tmp_path, base="corner") == 0
    assert len(rows_in(tmp_path)) == 20
    assert resumed_from(tmp_path, fresh=True) == 0
    assert len(rows_in(tmp_path)) == 8


def test_results_saved_again_by_a_spreadsheet_are_resumed(tmp_path, without_figures):
    run_experiment(tmp_path, **SMALL)
    path = tmp_path / "results.csv"
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert resumed_from(tmp_path) == 8


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("variant,", "name,", "line 1: these are not the columns"),
        (",centre,5,", ",centre,five,", "line 2: sensors cannot be 'five'"),
        (",centre,5,", ",5,", "line 2: it has 14 values, not 15"),
    ],
)
def test_a_damaged_file_is_named_and_left_alone(old, new, cause, tmp_path, without_figures):
    run_experiment(tmp_path, **SMALL)
    path = tmp_path / "results.csv"
    path.write_text(damaged := path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"results.csv: {cause}"):
        run_experiment(tmp_path, **SMALL)
    assert path.read_text() == damaged


def test_an_illegal_answer_names_the_run(tmp_path):
    solvers = {"twice": lambda problem, search: Solution([[[0, 0]], [], [], []])}
    with pytest.raises(VerificationError, match=r"twice with 5 sensors, .* seed 0: .*visited 2 times"):
        run_experiment(tmp_path, solvers=solvers, **SMALL)
    assert len(rows_in(tmp_path)) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variants": ["ga"]}, "must be one of ga-vraoa"),
        ({"variants": []}, "at least one variant"),
        ({"sweeps": {"wind": [1]}}, "sensors, uavs, obstacles"),
        ({"sweeps": {"uavs": [0]}}, "number of UAVs"),
        ({"sweeps": {"uavs": []}}, "no values"),
        ({"seeds": 99_999}, "runs are more than the limit"),
        ({"jobs": 0}, "jobs"),
        ({"solvers": {"=1+1": print}}, "start with a letter"),
        ({"solvers": {"ga-coa": print}}, "built-in"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_written(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run_experiment(tmp_path, **{**SMALL, **options})
    assert not list(tmp_path.iterdir())


def test_the_documented_example_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text("utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    names = {"__name__": "__main__"}
    exec(example, names)
    mine, last = names["mine"], names["results"][-3]
    assert (mine.status, mine.solver) == ("complete", "by_bearing")
    assert (last.variant, last.sensors, last.seed) == ("by bearing", 20, 0)
    assert last.total_energy == pytest.approx(mine.metrics.total_energy)
    assert "| by bearing | +" in (tmp_path / "comparison" / "tables.md").read_text("utf-8")
    for name in ("sensors.png", "trajectories.png"):
        with Image.open(tmp_path / "comparison" / name) as image:
            assert (0x00, 0x72, 0xB2) in [colour for _, colour in image.convert("RGB").getcolors(1 << 20)]


def loopback_cluster(workers):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    loopback = "127.0.0.1:0"
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=loopback,
        worker_dashboard_address=loopback,
    )


@pytest.mark.skipif(joblib.__version__.startswith("1.3."), reason="Dask needs joblib 1.4")
def test_a_dask_cluster_does_the_work_and_gives_the_same_results(tmp_path, without_figures):
    def on_a_worker(problem, search):
        from distributed import get_worker

        get_worker()  # It raises anywhere else.
        return Solution([[[0]], [], [], []])

    with loopback_cluster(1) as cluster:
        options = {**SMALL, "jobs": None, "scheduler": cluster.scheduler_address}
        results = run_experiment(tmp_path / "dask", solvers={"mine": on_a_worker}, **options)
    built_in = [result for result in results if result.variant != "mine"]
    assert untimed(built_in) == untimed(run_experiment(tmp_path / "here", **SMALL))
    assert [result.unserved for result in results if result.variant == "mine"] == [4, 4, 7, 7]


def test_a_scheduler_that_is_absent_or_has_no_workers_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT", 1)
    with loopback_cluster(0) as cluster, pytest.raises(InputError, match="has no workers"):
        run_experiment(tmp_path, **SMALL, scheduler=cluster.scheduler_address)
    with socket.socket() as deaf, pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        deaf.bind(("127.0.0.1", 0))
        run_experiment(tmp_path, **SMALL, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
