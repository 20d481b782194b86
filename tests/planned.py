"""Running a plan in this process, without Snakemake."""

from pathlib import Path

import xarray as xr

from rbfp.io import digest
from rbfp.study import commands, flow_loader
from rbfp.study.job import STAGES
from rbfp.study.planning import ledger, search
from rbfp.study.planning.plan import plan_studies


def planned(**options):
    """The plan of one study of the folder conf/."""
    for cached in (ledger.read_batch, digest.code_digest, digest.file_digest, digest._source, flow_loader._cached_flow):
        cached.cache_clear()
    (path,) = plan_studies(Path("conf"), options, 15, None).values()
    return path


def compute():
    """Run the batches that are not finished, and count them."""
    batches = [batch for stage in STAGES for batch in Path("results").glob(f"*/work/{stage}/*.json")]
    pending = [batch.with_suffix(".npz") for batch in batches if not batch.with_suffix(".npz").exists()]
    for archive in pending:
        commands.run_batch(str(archive))
    return len(pending)


def run_study(**options):
    """Its error grid."""
    path = planned(**options)
    name, _, rounds = path.stem.partition("-")
    for number in range(int(rounds) + 1) if rounds else ():
        description = path.with_stem(name)
        search.plan_round(str(description), str(number), str(ledger.round_file(description, number)))
        compute()
    compute()
    commands.gather(str(path), str(errors := path.parents[2] / "errors.nc"))
    return xr.load_dataset(errors)


def summary(name):
    return ledger.gathered_plan(Path("results", name)).with_suffix(".txt").read_text()
