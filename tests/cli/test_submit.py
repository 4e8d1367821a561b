"""The Slurm script, against stand-ins for sbatch and apptainer that run what they are given."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.builders import read

SUBMIT = Path(__file__).parents[2] / "singularity" / "submit.sh"
STAND_INS = {
    "sbatch": """echo "$*" >> sbatch.log; cat > job.sh
last=$(grep -oP -- '--array=0-\\K\\d+' <<< "$*")
for task in $(seq 0 "${last:-0}"); do SLURM_ARRAY_TASK_ID=$task bash job.sh >&2 || exit 1; done
echo '41;cluster'""",
    "apptainer": 'echo "$*" >> apptainer.log; while [[ $1 != sdncmv-bids ]]; do shift; done; "$@"',
}


def test_only_the_missing_are_submitted_and_text_stays_text(cohort, tmp_path):
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "image.sif").touch()
    output = (tmp_path / "out").rename(tmp_path / "it's $(touch oops)")
    for person in ("sub-02", "sub-05", "sub-24"):
        shutil.rmtree(output / person)
    options = [
        "--participant-label",
        *cohort["participant_id"][:20],
        "--no-report",
        "--n-bootstrap",
        "10",
    ]
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [SUBMIT, "--image", "image.sif", "--missing", "in", output.name, "--", *options]
    subprocess.run(command, check=True, cwd=tmp_path, env=os.environ | {"PATH": path})
    array, group = (tmp_path / "sbatch.log").read_text().splitlines()
    assert "--array=0-1 " in array
    assert "--dependency=afterok:41 " in group
    tasks = (tmp_path / "apptainer.log").read_text().splitlines()[1:3]
    assert [task.split("--participant-label ")[1] for task in tasks] == ["sub-02", "sub-05"]
    assert len(read(output / "group/main/diagnoses.tsv")) == 20
    assert not (tmp_path / "oops").exists()
