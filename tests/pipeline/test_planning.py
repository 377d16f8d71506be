"""Plans hold every stale piece of work once, in few jobs and in a workable order."""

from collections import Counter

import pytest

from mcpkg.pipeline.checks import Checked
from mcpkg.pipeline.plan import Entry, Plan, read_plan, write_plan
from mcpkg.pipeline.planning import with_jobs


def cold_plan(exercises, seeds, workers, samples=10**6, shards=1):
    entries = {
        f"e{i}": Entry(
            Checked(
                "", [], f"{i}", {f"m{m}": [] for m in range(1 + i % 7)}, None, None, False, 0.1
            ),
            *(samples, 2000, None, shards),
        )
        for i in range(exercises)
    }
    return with_jobs(Plan(entries, list(range(seeds)), {}, "", ""), workers)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def work(job):
    return [(piece.exercise, seed) for piece in job.pieces for seed in piece.seeds]


@pytest.mark.parametrize(
    ("exercises", "seeds", "workers", "samples", "shards"),
    [(1, 1, 8, 10, 1), (400, 3, 2, 10**6, 1), (5, 30, 4, 10**7, 1), (3, 2, 32, 10**9, 20)],
)
def test_all_work_is_planned_once_after_what_it_reads(exercises, seeds, workers, samples, shards):
    plan = cold_plan(exercises, seeds, workers, samples, shards)
    every = [(id_, seed) for id_ in plan.entries for seed in plan.seeds]

    def planned(rule, tickets=plan.jobs):
        return Counter(
            run for t in tickets if plan.jobs[t].rule == rule for run in work(plan.jobs[t])
        )

    assert planned("simulate") == Counter(every)
    assert planned("shard") == Counter(every * shards if shards > 1 else [])
    assert planned("draw") == Counter((id_, 0) for id_ in plan.entries)
    for job in plan.jobs.values():
        if earlier := {"simulate": "shard", "draw": "simulate"}.get(job.rule):
            ready, needed = planned(earlier, job.needs), planned(earlier)
            assert all(ready[run] == needed[run] for run in work(job))
    assert planned("simulate", plan.jobs["summarise"].needs) == Counter(every)
    assert set(plan.jobs["render"].needs) == set(plan.jobs) - {"render"}

    write_plan(plan)
    assert list(map(work, read_plan().jobs.values())) == list(map(work, plan.jobs.values()))


@pytest.mark.parametrize(("exercises", "seeds", "samples"), [(38, 3, 10**6), (1, 32, 10**7)])
def test_every_worker_gets_one_even_share(exercises, seeds, samples):
    jobs = cold_plan(exercises, seeds, 4, samples).jobs.values()
    seconds = [job.seconds for job in jobs if job.rule == "simulate"]
    assert len(seconds) == 4
    assert max(seconds) < 1.1 * min(seconds)
