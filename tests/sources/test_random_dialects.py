"""Random graphs, written in random dialects, must come back as they were."""

import bz2
import csv
import gzip
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.helpers import NAMES, P, rows_of

NUMBERS = st.integers(-5, 40) | st.integers(-(2**63), 2**63 - 1)
WORDS = st.sampled_from(["NA", "null", "007", "7", "1.0"]) | st.from_regex(
    r"""[a-cé名"'][a-c ,;|\t"'#\n]{0,4}[a-c]""", fullmatch=True
)


@settings(max_examples=100)
@given(
    edges=st.sampled_from([NUMBERS, WORDS]).flatmap(
        lambda ids: st.lists(st.tuples(ids, ids), max_size=12)
    ),
    delimiter=st.sampled_from(",;|\t "),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    above=st.sampled_from(["", "\n", "# a comment, here\n", "Title\n\n"]),
    header=st.booleans(),
    extra=st.sampled_from([[], ["1.5"], ["a b", ""]]),
    compress=st.sampled_from([bytes, gzip.compress, bz2.compress]),
)
def test_random_graphs_come_back_from_random_dialects(
    tmp_path_factory, edges, delimiter, line_end, quoting, encoding, above, header, extra, compress
):
    named = any(isinstance(a, str) for a, _ in edges)
    edges = [*(NAMES if named else P), *edges]
    text = io.StringIO(above, newline="")
    text.seek(len(above))
    # With any other terminator, csv leaves a line feed inside a value unquoted.
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    if header:
        writer.writerow(["Source", "Target", *(f"x{n}" for n in range(len(extra)))])
    for edge in edges:
        if delimiter == " " and "\t" in "".join(map(str, edge)):
            csv.writer(text, delimiter=" ", quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(
                [*edge, *extra]
            )
        else:
            writer.writerow([*edge, *extra])
    path = tmp_path_factory.mktemp("dialect") / "edges"
    path.write_bytes(compress(text.getvalue().replace("\n", line_end).encode(encoding)))
    assert rows_of(path) == edges
