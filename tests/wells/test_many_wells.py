from pathlib import Path

import pytest

import archie_bayes as ab
from archie_bayes.wells import workers
from benchmarks.workload import SETTINGS, simulated_log
from tests.support import lognormal, well_entry

pytestmark = pytest.mark.usefixtures("uncached_steps")


@pytest.fixture
def study(tmp_path):
    wells = [well_entry(tmp_path, f"W{k}", simulated_log(200, k)) for k in range(8)]
    zones = {"All": {"area": lognormal(1, 2), "bo": 1.2}}
    return SETTINGS | {"draws": 200, "wells": wells, "zones": zones}


@pytest.fixture
def worked_on(monkeypatch):
    """The wells that were computed. A well named in `stop_at` is interrupted once."""
    work = workers.work_on_well

    class Log(list):
        stop_at = None

    def spy(log_model, task, *more):
        if task.entry.name == log.stop_at:
            log.stop_at = None
            raise KeyboardInterrupt
        log.append(task.entry.name)
        return work(log_model, task, *more)

    log = Log()
    monkeypatch.setattr(workers, "work_on_well", spy)
    return log


def test_order_and_threads_change_nothing_and_the_seed_does(study):
    expected = ab.run(study, threads=1).summary()
    assert ab.run(study | {"wells": study["wells"][::-1]}, threads=3).summary() == expected
    assert ab.run(study, seed=2).summary()["total"] != expected["total"]
    alone = ab.run(study | {"wells": study["wells"][3:4]}).summary()
    assert alone["wells"]["W3"] == expected["wells"]["W3"]


@pytest.mark.slow
def test_an_interrupted_run_resumes(study, tmp_path, worked_on):
    worked_on.stop_at = "W5"
    with pytest.raises(KeyboardInterrupt):
        ab.run(study, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    simulated_log(200, 99).rename(columns={"depth": "depth (m)"}).to_csv(
        study["wells"][1]["files"][0], index=False
    )
    worked_on.clear()
    resumed = ab.run(study, out=tmp_path / "out")
    assert worked_on == ["W1", "W5", "W6", "W7"]
    assert resumed.summary() == ab.run(study).summary()
    assert not list(tmp_path.glob(".out*"))


def test_an_unreadable_well_stops_the_run_unless_skipped(study):
    Path(study["wells"][2]["files"][0]).write_bytes(b"\0\1\2")
    with pytest.raises(ab.InputError, match="Well W2"):
        ab.run(study)
    result = ab.run(study, skip_unreadable=True)
    assert list(result.summary()["skipped_wells"]) == ["W2"]
    assert len(result.curves) == 7
    assert "W2" in " ".join(result.warnings)


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_though_a_worker_dies(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "died")

    class DiesOnce(distributed.WorkerPlugin):
        finished = 0

        def transition(self, key, start, finish, **_):
            import os

            self.finished += finish == "memory"
            if self.finished == 3 and not Path(marker).exists():
                Path(marker).touch()
                os._exit(1)

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, silence_logs=50, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(DiesOnce())
        spread = ab.run(study, scheduler=cluster.scheduler_address)
    assert Path(marker).exists()
    assert spread.summary() == ab.run(study).summary()
