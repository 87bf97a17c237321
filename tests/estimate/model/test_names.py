import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimate.model.names import as_name, distinct_names


@pytest.mark.parametrize(
    ("texts", "names"),
    [
        (["North bay", "<5", "Öland", "北海道"], ["North_bay", "5", "Öland", "北海道"]),
        (["<5", ">5", "5"], ["under_5", "over_5", "5"]),
        (["a b", "a_b"], ["a_space_b", "a_b"]),
        (["+", "-", ""], ["plus", "minus", "blank"]),
        (["♀", "♂"], ["female_sign", "male_sign"]),
        (["कि", "की"], ["कि", "की"]),
        (["_hidden", "hidden"], ["hidden_2", "hidden"]),
        (["<5", ">5", "under 5"], ["under_5_2", "over_5", "under_5"]),
        (["a", "a"], ["a", "a_2"]),
    ],
)
def test_names_are_readable(texts, names):
    assert distinct_names(texts) == names


@given(st.lists(st.text("a2_ <+", max_size=3) | st.text(max_size=3), unique=True))
def test_any_texts_get_names_of_their_own_in_any_order(texts):
    names, plain = distinct_names(texts), [as_name(text) for text in texts]

    assert len(set(names) - {""}) == len(texts)
    assert distinct_names(texts[::-1]) == names[::-1]
    for name, simple in zip(names, plain, strict=True):
        assert name == simple or not simple or plain.count(simple) > 1
