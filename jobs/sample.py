"""`sublin sample` for spark-submit. Give it that command's arguments, or a job file to run.

spark-submit jobs/sample.py lake/store -n 10000 --output lake/samples
spark-submit jobs/sample.py conf/nightly.toml --only sample
"""

import sys

from sublin_spark.cli import submit

if __name__ == "__main__":
    sys.exit(submit("sample"))
