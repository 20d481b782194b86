"""All that a Snakefile or a rule needs. docs/configuration.md describes it."""

from rbfp._runtime.digest import code_digest
from rbfp._study.job import STAGES
from rbfp._study.run import Run, call, job_digest

__all__ = ["STAGES", "Run", "call", "code_digest", "job_digest"]
