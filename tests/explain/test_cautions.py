from cdfpca_core.explain.cautions import ranked_cautions
from cdfpca_core.findings import Finding, Way
from cdfpca_core.quality.checks import CheckFinding


def test_cautions_are_grouped_by_code_and_ranked():
    way = Way("Allow for an offset", "--offset 2004-07-02", {})
    statements = [
        Finding("something_new", "Unranked."),
        Finding("phase1_step", "Small.", column="a", weight=4),
        Finding("phase1_step", "Large.", column="a", ways=(way,), weight=20),
        Finding("phase1_step", "Other.", column="b", weight=5),
        Finding("one_score", "A remark.", warning=False),
        *(Finding("chart_blind", f"Blind {name}.", column=name) for name in "abcdef"),
    ]
    findings = [CheckFinding("gap", "A gap.", column="a")] * 2
    cautions = ranked_cautions([*statements, *findings])
    assert [caution.text for caution in cautions] == [
        "Blind a. Likewise b, c and 3 others.",
        "Large. 2 more like it, in b and a.",
        "A gap.",
        "Unranked.",
    ]
    assert "Remedy: allow for an offset (--offset 2004-07-02). 2 more" in cautions[1].with_flags
