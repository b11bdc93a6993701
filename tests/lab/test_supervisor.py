import dataclasses
import pickle

from emdlab.lab.running.plan import make_plan
from emdlab.lab.running.workers.supervisor import Workplace, announce_compilation, dismiss, supervise


def test_a_remote_worker_announces_compiling_and_refuses_other_code(shop):
    shop.write("toy_helper.py", "import numba\ndef markup():\n    return numba.njit(lambda: 1.5)()\n")
    plan = make_plan(shop.request("algorithm=helped,scaled", "seed=0"))
    helped, scaled = (plan.tasks[cell.run_key] for cell in plan.cells.values())
    workplace, notices = Workplace("test", (str(shop.conf),), 60, remote=True), []
    announce_compilation("test", lambda: notices.append("compiling"))
    other = dataclasses.replace(scaled, algorithm=dataclasses.replace(scaled.algorithm, code="another"))
    try:
        done = [supervise(workplace, task.key, pickle.dumps(task)) for task in (helped, scaled, other)]
    finally:
        dismiss("test")
    assert [each.status for each in done] == ["ok", "ok", "mismatch"]
    assert "lacks this version of toy_methods.scaled" in done[2].message
    assert notices == ["compiling"]
