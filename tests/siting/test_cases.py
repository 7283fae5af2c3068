"""A few of the published cases. The siting benchmark runs all of them, and Porto Alegre."""

import json
import subprocess
import sys

QUICK = {"uniform-400.csv", "tsplib1060.txt", "clusters-317.csv", "pmedcap1_05.txt", "pmed10.txt"}


def test_the_independent_audit_holds(shared, tmp_path):
    folder = shared / "cases/siting"
    cases = {case["file"].split("/")[-1]: case for case in json.loads((folder / "cases.json").read_text())}
    listing = tmp_path / "cases.json"
    listing.write_text(
        json.dumps([{**cases[n], "file": str(folder / cases[n]["file"])} for n in sorted(QUICK)])
    )
    done = subprocess.run(
        [sys.executable, shared / "tools/audit_siting.py", listing], capture_output=True, text=True
    )
    assert "5 of 5 siting cases hold" in done.stdout, done.stdout + done.stderr
