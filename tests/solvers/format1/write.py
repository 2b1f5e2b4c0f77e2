"""How ``folders.tar.xz`` was written. Run it in an empty folder, with commit a78059b installed."""

import contextlib
import json
import os
import shutil
import tarfile
from pathlib import Path
from unittest import mock

from calls import LOCAL, REMOTE, described, hashed, inspected

import qnhe
from qnhe.backends.remote.service import Patience
from tests.standins.ibm import IBMStandIn
from tests.standins.ionq import IonQStandIn


def keep(folder, **more):
    facts = inspected(folder) | more
    if facts["summary"]["status"] == "finished":
        facts["result"] = described(qnhe.open_run(folder).analyze())
        assert facts["result"] == described(qnhe.open_run(folder).resume())
    Path("then.json").write_text(json.dumps(facts))


def inside(name):
    Path("folders", name).mkdir(parents=True)
    return contextlib.chdir(Path("folders", name))


def write_local(name, call):
    with inside(f"{name}.finished"):
        call(seed=1, run_dir="run")
        keep("run")
    with inside(f"{name}.unfinished"):  # As if killed during its last batch.
        shutil.copytree(f"../{name}.finished/run", "run")
        for file in ["run/result.json", *sorted(Path().glob("run/batches/*"))[-1:]]:
            Path(file).unlink()
        keep("run")


def write_remote(name, call, standin, device):
    os.environ.update(standin.environment, no_proxy="*")
    options = {"backend": qnhe.get_backend(device, retry_delay=0.001), "seed": 1, "yes": True}
    with inside(f"{name}.finished"):
        call(**options)
        (folder,) = Path().glob("qnhe-runs/*")
        keep(folder)
        last = len(standin.jobs) - 1
    standin.jobs.clear()
    standin.ending = lambda number: "queued" if number == last else "completed"
    with inside(f"{name}.unfinished"):  # It gives up while its last job waits.
        with (
            mock.patch.object(Patience, "pause", side_effect=qnhe.RunError("Timed out.")),
            contextlib.suppress(qnhe.RunError),
        ):
            call(**options)
        jobs = json.loads(json.dumps(standin.jobs))
        standin.ending = lambda number: "completed"
        shutil.copytree(folder, "later")
        qnhe.open_run("later").resume(yes=True)
        keep(folder, jobs=jobs, collected=hashed(qnhe.open_run("later").counts()))
        shutil.rmtree("later")
    standin.close()


def anonymous(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


for name, call in LOCAL.items():
    write_local(name, call)
for name, call in REMOTE.items():
    write_remote(f"ionq-{name}", call, IonQStandIn(), "ionq:forte-1")
write_remote("ibm-demo", REMOTE["demo"], IBMStandIn(), "ibm:ibm_manila")
with tarfile.open("folders.tar.xz", "w:xz") as archive:
    archive.add("folders", ".", filter=anonymous)
