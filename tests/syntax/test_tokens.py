import pytest

from shaderbuild.compiler.syntax.tokens import token_spans, tokenize


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("a/* x /* nested */ y */b", "a b"),
        ("a // /* not a block\nb", "a b"),
        ("a /* // not a line */ b", "a b"),
        ("a /*/ b */ c", "a c"),
        ("a // x\u2028b // y\rc // z\x85d", "a b c d"),
        ("a\u200e\u200f\v\fb", "a b"),
        ("a /* open /* */", "a /*"),
        ("x>>=1;y<<=2;a->b::c", "x >>= 1 ; y <<= 2 ; a -> b :: c"),
        ("n<T>==1", "n < T > == 1"),
        ("1.e-3f .5 0x1.8p+2h 0x1e+2 1u32", "1.e-3f .5 0x1.8p+2h 0x1e + 2 1u32"),
        ("t._0.x", "t . _0 . x"),
        ("Δέλτα 朝焼け गुलाबी a\xb7b", "Δέλτα 朝焼け गुलाबी a\xb7b"),
        ("a\xa0b x\xb2", "a \xa0 b x \xb2"),
    ],
)
def test_tokens_and_their_spans(text, tokens):
    assert tokenize(text) == tokens.split(" ")
    assert [text[start:end] for start, end in token_spans(text)] == tokens.split(" ")


def test_a_preprocessor_line_is_one_token_without_spaces():
    text = "#import a::{\n b, c::{d}\n}\n#ifdef X // why\nfn"
    assert [token.split("\t")[0] for token in tokenize(text)] == ["#import", "#ifdef", "fn"]
    assert " " not in "".join(tokenize(text))
    assert [text[start:end] for start, end in token_spans(text)][1] == "#ifdef X"
