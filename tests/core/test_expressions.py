"""The expression parser, against Python's own arithmetic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench import InputError, LimitError, WorkbenchError, reading
from workbench.core.expressions import Name, Number, Operation, parse, quote

VALUES = {"p": 2.0, "q": 3.0, "r": 0.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("p + q > 4 and r == 0", 1),
        ("#p = 2 && !(#(q) < 3) || FALSE", 1),
        ("NOT p > 5", 1),
        ("r and q or p", 1),
        ("-p ^ 2", -4),
        ("p ** q ** 2", 512),
        ("p ^ -1", 0.5),
        ("12 / p / q", 2),
        ("10 - p - q + 1", 6),
        ("if(r, 1, min(q, p, 7)) * exp(r)", 2),
        ("(p > 1) + (q > 1)", 2),
        ("1 / r", math.inf),
    ],
)
def test_precedence_and_spellings(text, value):
    assert parse(text).evaluate(VALUES) == value


def test_it_evaluates_arrays_and_substitutes():
    expression = parse("'a b' * K").substitute({"K": "1 + 1"})
    assert expression.names == {"a b"}
    assert expression.evaluate({"a b": np.arange(3)}).tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends too soon"),
        ("p +", "ends too soon at character 4"),
        ("p q", "unexpected 'q' at character 3"),
        ("(p", "'\\)' belongs"),
        ("0,5 * p", "with a point"),
        ("1 < p < 3", "Join two comparisons"),
        ("maxx(p)", "Did you mean 'max'"),
        ("exp(p, q)", "takes 1"),
        ("1e999", "too large"),
        ("__import__('os').system('x')", "no such function"),
        ("p[0]", "unexpected '\\['"),
    ],
)
def test_faults_are_named_with_their_place(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_long_sum_with_differences_is_not_deep():
    tree = parse("0" + " + a - 2 * b" * 500 + " > 499")
    assert parse(str(tree)).evaluate({"a": 3, "b": 1}) == 1
    assert tree.operands[0].evaluate({"a": 3, "b": 1}) == 500


def test_a_quote_that_a_spreadsheet_took_is_explained():
    with pytest.raises(InputError, match="spreadsheet drops an apostrophe"):
        parse("Pump 1' > 0")


def test_an_undefined_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'pump'"):
        parse("pumps > 0").evaluate({"pump": 1})


@pytest.mark.parametrize(
    "text", ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "1" + "^1" * 5000]
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(LimitError, match="max_depth"):
        parse(text)


def test_the_limit_moves_and_a_long_sum_is_not_deep():
    assert parse("+".join(["p"] * 5000)).evaluate(VALUES) == 10000
    with reading(max_depth=2), pytest.raises(LimitError):
        parse("(((p)))")


TREES = st.recursive(
    st.integers(-3, 3).map(float).map(Number) | st.sampled_from("pqr").map(Name),
    lambda inner: (
        st.builds(Operation, st.sampled_from(["neg", "not", "abs"]), st.tuples(inner))
        | st.builds(
            Operation,
            st.sampled_from(["+", "-", "*", "/", "^", "<", "==", "and", "or", "max"]),
            st.tuples(inner, inner),
        )
    ),
    max_leaves=8,
)


@settings(max_examples=200)
@given(TREES)
def test_a_tree_written_out_means_the_same(tree):
    assert parse(str(tree)).evaluate(VALUES) == pytest.approx(tree.evaluate(VALUES), nan_ok=True)


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.integers(1, 9)), max_size=8))
def test_arithmetic_agrees_with_python(terms):
    text = "7" + "".join(f" {sign} {value}" for sign, value in terms)
    assert parse(text).evaluate({}) == pytest.approx(eval(text))


@given(st.text(min_size=1))
def test_any_name_can_be_quoted(name):
    assert parse(quote(name)) == Name(name)


@settings(max_examples=400)
@given(st.text("pq019.e+-*/^<>=!&|(),#'\" ²²\n", max_size=14) | st.text(max_size=8))
def test_nothing_but_our_errors_comes_of_any_text(text):
    try:
        assert isinstance(parse(text).evaluate(VALUES), float)
    except WorkbenchError as error:
        assert str(error)
