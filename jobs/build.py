"""`sublin build` for spark-submit. Give it that command's arguments, or a job file to run.

spark-submit jobs/build.py lake/edges lake/store --engine spark
spark-submit jobs/build.py conf/nightly.toml --only build
"""

import sys

from sublin_spark.cli import submit

if __name__ == "__main__":
    sys.exit(submit("build"))
