"""A campaign's folder and its scores. The runs happen in this process; test_engines.py has real workers."""

import csv
import errno
import io
import json
import shutil
import signal
import threading
from pathlib import Path

import pytest

from batchplant import InputError, Plant, bench, read_plant
from batchplant.experiments import Campaign, generate
from batchplant.experiments.folder import journal
from batchplant.experiments.folder.files import Folder
from batchplant.experiments.scoring import Reference
from tests.support.reference import enumerated_optima, reference_value

pytestmark = pytest.mark.usefixtures("in_process")
STORED = Path(__file__).parents[2] / "stored" / "campaign"


def small(folder, **changes):
    return bench(**{"instances": "uniform-5x3-1..2", "methods": "neh,cds", "out": folder, "seeds": 2} | changes)


def rows(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_runs_are_scored_against_the_proved_optimum_found_once(tmp_path):
    states = []
    small(tmp_path, progress=states.append)
    assert len(rows(tmp_path)) == 8
    for row in rows(tmp_path):
        plant = generate(5, 3, int(row["instance"][-1]))
        optimum = enumerated_optima(plant)["makespan"]
        assert float(row["value"]) == reference_value(plant, row["sequence"].split(","), "makespan")
        assert (float(row["best_known"]), row["reference_kind"]) == (optimum, "optimum")
        assert float(row["gap"]) == pytest.approx(float(row["value"]) / optimum - 1, abs=1e-9)
    assert states[-1] == (8, 8, 0, 0)
    references = (tmp_path / "references.csv").read_bytes()
    small(tmp_path, seeds=3)
    assert (tmp_path / "references.csv").read_bytes() == references
    assert references.count(b"\n") == 3


def test_a_record_serves_only_its_own_instance_policy_and_objective(tmp_path):
    real = read_plant("ta001")
    plants = {
        "renamed": real,
        "ta001": Plant.from_times(real.times + 1, name="ta001"),
        "blocking": real.with_storage("nis"),
        "one tank": real.with_storage("fis:1"),
    }
    table = bench(plants, lambda plant: plant.batch_names, tmp_path / "a", reference_time=0).results
    assert table["best_known"].fillna(0).tolist() == [1278, 0, 1374, 0]
    # Under UIS, the bound of a single run already meets ta001's record.
    assert table["reference_kind"].tolist() == ["optimum", "best found", "record", "best found"]
    assert (table["gap"] <= table["gap_max"]).all()
    flowtime = bench("ta001", lambda plant: plant.batch_names, tmp_path / "b", objective="flowtime", reference_time=0)
    assert flowtime.results["best_known"].tolist() == [14033]


def test_the_best_run_becomes_the_reference_of_the_others(tmp_path):
    table = bench("uniform-20x20-1", "palmer,neh", tmp_path, reference_time=0).results
    assert table["value"][0] > table["value"][1]
    assert table["gap"].tolist() == pytest.approx([table["value"][0] / table["value"][1] - 1, 0])


def test_a_reopened_campaign_analyses_the_published_values_of_neh(tmp_path):
    bench("ta001..ta002", ["neh", lambda plant: plant.batch_names], tmp_path, reference_time=0)
    campaign, gap = Campaign(tmp_path), (1286 / 1278 + 1365 / 1359) / 2 - 1
    assert campaign.deviations(0.9)["gap"][0] == pytest.approx(gap)
    assert campaign.quality_against_time()["gap"].min() == pytest.approx(gap)
    assert campaign.wins().loc[0].tolist() == ["neh", "<lambda>", 2, 0, 0]
    assert campaign.friedman()["mean_rank"].tolist() == [1, 2]
    assert campaign.profiles().loc[0].tolist() == ["neh", 1, 1]
    with pytest.raises(InputError, match="confidence is 95"):
        campaign.deviations(95)


def test_a_published_bound_is_no_proof_of_ours_and_yields_to_a_checked_value():
    record = Reference(100, 100, "record")
    assert record.with_run(100, 90) == record
    assert record.with_run(100, 100).kind == "optimum"
    assert record.with_run(99, 90) == (99, 90, "best found")


def test_time_factor_is_milliseconds_for_each_batch_and_unit(tmp_path):
    def tell(plant, time_limit):
        raise ValueError(time_limit)

    campaign = bench("uniform-5x3-1", tell, tmp_path, time_factor=100, reference_time=0)
    assert "1.5" in campaign.failures["error"][0]


@pytest.mark.parametrize("cut", [1, 9, 40])
def test_a_torn_last_line_is_run_again_and_the_rest_is_untouched(tmp_path, cut):
    small(tmp_path)
    path = tmp_path / "results.csv"
    whole = path.read_bytes()
    path.write_bytes(whole[:-cut])
    assert Campaign(tmp_path).counts() == {"total": 8, "done": 7, "failed": 0}
    small(tmp_path)
    assert path.read_bytes().startswith(whole[: whole.rindex(b"\n", 0, -1) + 1])
    assert len({(row["instance"], row["method"], row["seed"]) for row in rows(tmp_path)}) == len(rows(tmp_path)) == 8


def test_a_torn_header_is_written_again(tmp_path):
    small(tmp_path)
    (tmp_path / "results.csv").write_text("instance,meth")
    assert len(small(tmp_path).results) == 8


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: [*lines[:2], 'x,"y\n', *lines[2:]], "line 3: it is no whole row"),
        (lambda lines: [*lines, lines[1]], "is there twice"),
        (lambda lines: [lines[0], lines[1].replace("neh", "other")], "no run of this campaign"),
        (lambda lines: [lines[0].replace(",", ";"), *lines[1:]], "header has been changed"),
    ],
)
def test_damage_that_no_crash_explains_is_named_and_not_cut_off(tmp_path, edit, message):
    small(tmp_path)
    path = tmp_path / "results.csv"
    path.write_text(damaged := "".join(edit(path.read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match=message):
        small(tmp_path)
    assert path.read_text() == damaged


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time_limit": 3}, r"time_limit \(--time-limit\) is not set there and 3 now"),
        ({"objective": "flowtime"}, "makespan there and flowtime now"),
        ({"storage": "NIS"}, "not set there and nis now"),
        ({"seeds": 1}, "seeds is 2 there and 1 now"),
        ({"methods": "neh"}, "methods 'cds', which are not given now"),
        ({"instances": {f"uniform-5x3-{i}": generate(5, 3, 1) for i in (1, 2)}}, "'uniform-5x3-2' have changed"),
    ],
)
def test_other_settings_are_refused_by_name(tmp_path, changes, message):
    small(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.glob("*.*")}
    with pytest.raises(InputError, match=message):
        small(tmp_path, **changes)
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_a_folder_in_use_or_of_something_else_is_refused(tmp_path):
    with Folder(tmp_path).locked(), pytest.raises(InputError, match="in use by another campaign"):
        small(tmp_path)
    (tmp_path / "results.csv").write_text("mine\n")
    with pytest.raises(InputError, match="it is no campaign"):
        small(tmp_path)
    with pytest.raises(InputError, match=r"cannot be written \(it is a file"):
        small(tmp_path / "results.csv")
    with pytest.raises(InputError, match="Give the folder of a campaign"):
        Campaign(tmp_path)
    for text, message in ('{"format": 2, "new": 1}', "Upgrade batchplant"), ("{", "it is damaged"):
        (tmp_path / "campaign.json").write_text(text)
        with pytest.raises(InputError, match=message):
            small(tmp_path)


def test_a_full_disk_gives_a_message_and_the_campaign_resumes(tmp_path, monkeypatch):
    class FillingUp(io.FileIO):
        def write(self, line):
            if self.tell() > 400:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(line[:30])

    with monkeypatch.context() as patch:
        patch.setattr(journal.io, "FileIO", FillingUp)
        with pytest.raises(InputError, match=r"results\.csv: cannot be written \(No space left.*resume"):
            small(tmp_path)
    assert 0 < Campaign(tmp_path).counts()["done"] < 8
    assert small(tmp_path).counts() == {"total": 8, "done": 8, "failed": 0}


def test_ctrl_c_returns_the_campaign_as_it_stands(tmp_path):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    sent = []

    def press_once(state):
        if state.done and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    campaign = small(tmp_path, progress=press_once)
    assert campaign.interrupted
    assert 0 < campaign.counts()["done"] < 8


def test_odd_names_survive_the_folder_and_the_report(tmp_path):
    names = ["=1+1", "1,2", '<b>"x"</b>', "제품"]
    plant = Plant.from_times([[1, 2], [3, 4], [5, 6], [7, 8]], products=names, name="=<i>line\n")
    for _ in range(2):
        campaign = bench(plant, {"@<u>mine": lambda plant: names, "neh": "neh", "bad": lambda plant: 3}, tmp_path)
    assert campaign.results["sequence"][0] == names
    assert [rows(tmp_path)[0][key][:2] for key in ("instance", "method", "sequence")] == ["'=", "'@", "'="]
    assert len(rows(tmp_path)) == 3
    page = campaign.write_report().read_text(encoding="utf-8")
    assert "@&lt;u&gt;mine" in page
    assert "<u>mine" not in page
    assert {path.name for path in (tmp_path / "analysis").iterdir()} == {
        f"{name}.{form}" for name in campaign.tables() for form in ("csv", "md", "tex")
    } | {"deviations.pdf", "profiles.pdf", "quality_against_time.pdf"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time_limit": 1, "time_factor": 1}, "Keep one"),
        ({"time_factor": -1}, "time_factor is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "scheduler": "none://"}, "Keep one"),
        ({"seeds": 10**9}, "over the limit"),
        ({"timeout": 0}, "timeout is 0"),
        ({"methods": [lambda plant, lock=threading.Lock(): 0]}, "cannot be sent to another process"),  # noqa: B008
    ],
)
def test_bad_arguments_start_no_campaign(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        small(tmp_path, **changes)
    assert not (tmp_path / "campaign.json").exists()


def test_the_stored_campaign_opens_and_resumes(tmp_path):
    """The folder was written by release 0.1.0 and cut off in mid-row. It is never to be written again."""
    folder = shutil.copytree(STORED, tmp_path / "campaign")
    stored = (folder / "results.csv").read_bytes()
    assert Campaign(folder).counts() == {"total": 12, "done": 7, "failed": 0}
    assert Campaign(folder).results.query("method == 'neh'")["value"].tolist()[0] == 1286
    instances = ["ta001", "kim-cho-2.3", "correlated+transfers+setups+tanks+due-dates-5x4-1"]
    campaign = bench(instances, "neh,raes(steps=1)", folder, seeds=2, iterations=100, reference_time=0)
    assert campaign.counts() == {"total": 12, "done": 12, "failed": 0}
    assert campaign.reused == 7
    assert (folder / "results.csv").read_bytes().startswith(stored[: stored.rindex(b"\n") + 1])
    manifest = json.loads((folder / "campaign.json").read_text())
    assert manifest["format"] == 1
    assert all(machine["processor"] and machine["versions"]["numpy"] for machine in manifest["environments"])
