from relkit.records import record_of
from relkit.runner import layout, notebooks, scoreboard


def sources(node):
    return [cell.source for cell in layout.as_page(node).cells]


def test_a_page_has_its_result_before_its_parameters_and_those_once():
    node = notebooks.find("sharpe").node
    shown = sources(node)
    (parameters,) = (at for at, source in enumerate(shown) if source.count("max_density =") or "=Number(" in source)
    assert shown.index("study.abstract()") < parameters
    assert not any("This run sets" in source for source in shown)


def test_a_page_shows_only_the_changed_parameters():
    node = notebooks.find("sharpe").node
    record_of(node)["parameters"]["seed"] = 7
    assert "**This run sets** seed = 7." in sources(node)


def test_a_record_that_names_no_evidence_is_counted_by_its_verdicts():
    claims = [{"verdict": "reproduced"}, {"verdict": "not_checkable"}, {"verdict": "not_checkable"}]
    assert scoreboard.board({"Old": {"claims": claims}}) == "### Old\n\nClaims – not checkable: 2 · reproduced: 1."
