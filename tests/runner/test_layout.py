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


def front_page(node):
    return scoreboard.front_page({"sharpe": node}, {})


def test_the_front_page_gives_the_result_of_a_run_with_other_parameters():
    node = notebooks.find("sharpe").node
    first_line = record_of(node)["summary"][0]
    assert first_line not in front_page(node)
    record_of(node)["parameters"]["fault_density"] = 2
    assert f"**This run sets** fault_density = 2.\n\n- {first_line}" in front_page(node)


def test_a_record_with_no_headlines_is_counted_by_its_stored_verdicts():
    node = notebooks.find("sharpe").node
    record_of(node)["claims"] = [{"verdict": "differs", "evidence": "other_data"}, *[{"verdict": "not_checkable"}] * 2]
    assert "Claims – not checkable: 2 · differs: 1. This notebook names no headline" in front_page(node)
