import pytest

import sublin_spark as ss


@pytest.mark.parametrize("names", [["1", "3", "4"], ["ann", "bob", "cy"]])
def test_spaces_around_a_lone_id_are_not_part_of_it(tmp_path, names):
    first, second, third = map(int, names) if names[0].isdigit() else names
    edges = {"src": [first, second, third], "dst": [second, third, first]}
    (tmp_path / "ids.txt").write_text("".join(f" {name} \n" for name in names))
    found = ss.build(edges, tmp_path / "store").vertex_triangles(tmp_path / "ids.txt").to_arrow()
    assert found["id"].to_pylist() == [first, second, third]
    assert found["triangles"].to_pylist() == [1, 1, 1]
