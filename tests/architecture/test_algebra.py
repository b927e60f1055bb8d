import pytest
from hypothesis import given
from hypothesis import strategies as st

from relkit import InputError
from relkit.architecture import Architecture, parse_transfers


def edges(text):
    return parse_transfers(text).set_index(["source", "target"])["count"].to_dict()


@pytest.mark.parametrize(
    "text", ["{a ⊕ b, a ⊕ c, b ⊕ d, c ⊕ d}", "a->(b, c)->d", "a (+) {b + d; c + d}", 'a -> # why\n ("b",c) ⊕ d\na ⊕ b']
)
def test_spellings_of_one_diamond(text):
    assert edges(text) == {("a", "b"): 0.5, ("a", "c"): 0.5, ("b", "d"): 1, ("c", "d"): 1}


def test_unstated_probabilities_share_the_rest():
    assert edges("a ⊕[0.4] b, a ⊕ (c, d)") == pytest.approx({("a", "b"): 0.4, ("a", "c"): 0.3, ("a", "d"): 0.3})


R = {"a": 0.99, "b": 0.9, "c": 0.8, "d": 0.7, "e": 0.6}


@pytest.mark.parametrize(
    ("text", "after_a"),
    [
        ("a ⊕ (b ∥ c) ⊕ End", 0.9 * 0.8),
        ("a -> c ||\n b -> End", 0.9 * 0.8),
        ("{a ⊕ (b ∥ c), (b || c) ⊕ End}", 0.9 * 0.8),
        ("a ⊕ (b ⊕ (c, d)) ∥ e, {b -> d; b -> c} ∥ e ⊕ End", 0.9 * 0.75 * 0.6),
        ("a ⊕ (b ‖ c ‖ d, e) ⊕ End", (0.9 * 0.8 * 0.7 + 0.6) / 2),
        ("a ⊕[0.2] (b ∥ c) ⊕ End, a ⊕ End", 0.2 * 0.9 * 0.8 + 0.8),
        ("a ⊕ ((b ⊕ (c, d)) ∥ e) ⊕ End", 0.9 * 0.75 * 0.6),
        ("a ⊕ (e ∥ (b ⊕ (c, d))) ⊕ End", 0.9 * 0.75 * 0.6),
        ("a ⊕ ((b ⊕ c ∥ d) ∥ e) ⊕ End", 0.9 * 0.8 * 0.7 * 0.6),
        ("a ⊕ (b ∥ c) ⊕ (b ∥ c, End)", 0.36 / (1 - 0.36)),
    ],
)
def test_parallel_branches_must_all_succeed(text, after_a):
    assert Architecture.from_counts(parse_transfers(text), "a").composite(R) == pytest.approx(0.99 * after_a)


def test_the_parallel_sign_is_only_text_in_a_quoted_name_or_a_comment():
    assert edges('"a ∥ b" -> c # c || d') == {("a ∥ b", "c"): 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a ⊕ b ∥", "column 8: expected a component, found the end"),
        ("a ⊕ b | c", "column 7: expected ⊕"),
        ("a ⊕ b ∥ c, b ⊕ d", "column 12: 'b' is used both in a parallel branch and elsewhere"),
        ("a ⊕ b ∥ b", "column 9: 'b' is used both"),
        ("a ⊕ b ∥ c, c ∥ b ⊕ d", "column 12: 'c' is used both"),
        ("a ⊕ (b ⊕ c) ∥ e, f ⊕ (b ⊕ d ⊕ c) ∥ e", "column 23: 'b' is used both"),
        ("a ⊕ (b, c) ∥ d", "column 6: a parallel branch must start in one component"),
        ("a ⊕ (b ⊕ c ⊕ b) ∥ d", "'b' ends a parallel branch"),
    ],
)
def test_a_parallel_that_no_chain_can_hold_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_transfers(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a ⊕", "line 1, column 4: expected a component, found the end"),
        ("a ⊕ b\n{c ⊕ d", "line 2, column 1: '{' is never closed"),
        ("(a ⊕ b}", "column 7: '}' closes no bracket"),
        ("a b", "column 3: expected ⊕"),
        ("a ⊕[2] b", "column 4: expected a probability"),
        ("a ⊕[0.7] b, a ⊕[0.7] c", "out of 'a' sum to 1.4"),
        ("a ⊕[0.7] b, a ⊕ b", "given twice"),
        ("a", "at least one transfer"),
        ("(" * 5000, "nest deeper than the limit"),
    ],
)
def test_errors_give_their_position(text, message):
    with pytest.raises(InputError, match=message):
        parse_transfers(text)


@given(st.lists(st.sampled_from([*'abc⊕⊕∥,(){}[]\n"', "[0.5]", " "]), max_size=14).map("".join))
def test_any_text_gives_probabilities_or_a_position(text):
    try:
        totals = parse_transfers(text).groupby("source")["count"].sum()
    except InputError as error:
        assert "column" in str(error)
    else:
        assert totals.to_numpy() == pytest.approx(1)
