"""`sublin estimate` for spark-submit. Give it that command's arguments, or a job file to run.

spark-submit jobs/estimate.py lake/store triangles --output lake/estimates
spark-submit jobs/estimate.py conf/nightly.toml --run-date 2025-01-31
"""

import sys

from sublin_spark.cli import submit

if __name__ == "__main__":
    sys.exit(submit("estimate"))
