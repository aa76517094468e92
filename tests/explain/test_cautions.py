from cdfpca_core.explain.cautions import ranked_cautions
from cdfpca_core.explain.statement import Statement, Way
from cdfpca_core.quality.checks import Finding


def test_cautions_are_grouped_by_code_and_ranked():
    way = Way("Allow for an offset", "--offset 2004-07-02", {})
    statements = [
        Statement("something_new", "Unranked."),
        Statement("phase1_step", "Small.", column="a", weight=4),
        Statement("phase1_step", "Large.", column="a", ways=(way,), weight=20),
        Statement("phase1_step", "Other.", column="b", weight=5),
        Statement("one_score", "A remark.", warning=False),
        *(Statement("chart_blind", f"Blind {name}.", column=name) for name in "abcdef"),
    ]
    findings = [Finding("a", "gap", "A gap."), Finding("a", "gap", "A gap.")]
    cautions = ranked_cautions(statements, findings)
    assert [caution.text for caution in cautions] == [
        "Blind a. Likewise b, c and 3 others.",
        "Large. 2 more like it, in b and a.",
        "A gap.",
        "Unranked.",
    ]
    assert "Remedy: allow for an offset (--offset 2004-07-02). 2 more" in cautions[1].with_flags
