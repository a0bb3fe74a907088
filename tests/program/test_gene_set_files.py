"""What counts as a member of a gene set."""

from harness import correlated, fit, summary


def test_a_weight_without_a_name_is_no_member(tmp_path):
    fit(tmp_path, correlated(20, 4), "-k 4", names=["LCK", "CD2", "", "CD19"])
    (tmp_path / "sets.gmt").write_text("T\tna\tLCK,1.0\tCD2,1.0\t,1.0\nB\tna\tCD19\n")
    found = summary("enrich", tmp_path / "result.h5", "--gene-sets", tmp_path / "sets.gmt")
    assert {row["set"]: row["set_size"] for row in found["overlaps"]} == {"T": 2, "B": 1}
