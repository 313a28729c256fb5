"""Environments and commands, outside the checkout."""

import os
import subprocess
import sys

import deltalake
import networkx as nx
import pyarrow as pa


def run(*command, cwd, **variables):
    """The standard output of a command that must succeed."""
    ran = subprocess.run(
        [*map(str, command)], cwd=cwd, env=environment(**variables), capture_output=True, text=True
    )
    assert ran.returncode == 0, (ran.stdout + ran.stderr)[-6000:]
    return ran.stdout


def environment(**variables):
    """This process's variables, without those that lead to its Python or its Spark."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "SPARK_HOME"))}
    return kept | {name: str(value) for name, value in variables.items()}


def install(folder, *requirements, python=sys.executable):
    """Makes an environment, and returns its folder of commands."""
    run(python, "-m", "venv", folder, cwd=folder.parent)
    run(folder / "bin/pip", "install", "--quiet", "--no-compile", *requirements, cwd=folder.parent)
    return folder / "bin"


def write_edge_list(path):
    """Writes a clustered graph. Returns its true counts."""
    graph = nx.powerlaw_cluster_graph(2000, 5, 0.5, seed=1)
    path.write_text("src dst weight\n" + "".join(f"{u} {v} {u % 3}\n" for u, v in graph.edges))
    return {
        "edges": graph.number_of_edges(),
        "stars": sum(d * (d - 1) // 2 for _, d in graph.degree),
        "triangles": sum(nx.triangles(graph).values()) // 3,
    }


def rows_in(table, columns):
    """A Delta table's rows, read with no help from the library."""
    query = deltalake.QueryBuilder().register("t", deltalake.DeltaTable(table))
    found = pa.table(query.execute(f"SELECT {columns} FROM t"))
    return sorted(zip(*found.to_pydict().values(), strict=True))


def writers_of(table):
    """Which programs committed to a Delta table, such as "Apache-Spark" and "delta-rs"."""
    commits = deltalake.DeltaTable(table).history()
    return {commit["engineInfo"].replace(":", "/").partition("/")[0] for commit in commits}
