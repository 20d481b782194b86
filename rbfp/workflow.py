"""All that a Snakefile or a rule needs. docs/plugins.md describes it."""

from rbfp.io.digest import code_digest
from rbfp.study.job import STAGES
from rbfp.study.run import Run, call, job_digest

__all__ = ["STAGES", "Run", "call", "code_digest", "job_digest"]
