"""`sublin join-size` for spark-submit. Give it that command's arguments, or a job file to run.

spark-submit jobs/join_size.py lake/orders lake/visits --on customer
spark-submit jobs/join_size.py conf/tables.toml
"""

import sys

from sublin_spark.cli import submit

if __name__ == "__main__":
    sys.exit(submit("join-size"))
