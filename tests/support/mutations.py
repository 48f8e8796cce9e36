"""Small random changes to the tokens of a program, as a slip of the hand or a half-finished edit would make them."""

from shaderbuild.compiler.syntax.tokens import tokenize

_KINDS = [
    "f32 i32 u32 bool f16 vec2 vec3 vec2f vec3u vec4i mat2x2f mat3x2 array atomic ptr sampler texture_2d Tuple "
    "Func void Self Float IntN AbstractInt binding_array "
    "array<f32> array<i32,2> atomic<u32> ptr<function,i32> texture_2d<f32>",
    "let var const override alias struct fn interface impl type import const_assert enable",
    "+ - * / % & | ^ << >> && || == != < > <= ! ~",
    "= += -= *= /= %= <<= &= ++ --",
    "0 1 2 -1 1u 1i 0u 1.5 0.0 1e38 1h 32 true false 2147483647 4294967295u 9223372036854775807 "
    "vec2(1) array(1,2) modf(1.5)",
    "uniform storage private workgroup function immediate read read_write write rgba8unorm",
    "vertex fragment compute must_use invariant location binding group align size id builtin interpolate "
    "workgroup_size",
    "break continue return discard if else loop while for switch case default continuing "
    "open expand each where mut self",
    "x w xy xx rgb fract",
    "min select dot clamp bitcast frexp arrayLength atomicAdd textureLoad workgroupUniformLoad countof length",
    "( ) [ ] { } < > , ; : :: . @ -> _ # \N{NO-BREAK SPACE} \N{GREEK SMALL LETTER PI} /* \0",
]
KINDS = [kind.split(" ") for kind in _KINDS]
_KIND_OF = {word: kind for kind in reversed(KINDS) for word in kind}
_OPENING, _CLOSING = "([{", ")]}"


def _group_at(tokens, start):
    """The end of one token, with the brackets that it opens or that follow it."""
    end, depth = start + (tokens[start] not in _OPENING), 0
    while end < len(tokens) and (depth or tokens[end] in "(["):
        depth += (tokens[end] in _OPENING) - (tokens[end] in _CLOSING)
        end += 1
    return max(end, start + 1)


def _operand(rng, tokens):
    starts = [at for at, token in enumerate(tokens) if token[0].isalnum()] or [0]
    start = rng.choice(starts)
    return slice(start, _group_at(tokens, start))


def _swap_within_kind(rng, tokens):
    if known := [at for at, token in enumerate(tokens) if token in _KIND_OF and token not in KINDS[-1]]:
        at = rng.choice(known)
        tokens[at] = rng.choice(_KIND_OF[tokens[at]])


def _swap_names(rng, tokens):
    if names := [at for at, token in enumerate(tokens) if token.isidentifier() and token not in _KIND_OF]:
        tokens[rng.choice(names)] = tokens[rng.choice(names)]


def _copy_operand(rng, tokens):
    tokens[_operand(rng, tokens)] = tokens[_operand(rng, tokens)]


def _replace_operand(rng, tokens):
    tokens[_operand(rng, tokens)] = [rng.choice(rng.choice([KINDS[0], KINDS[4]]))]


def _wrap_operand(rng, tokens):
    form = rng.choice(
        ["& _", "* _", "( _ )", "- _", "_ [ 0 ]", "_ . x", "_ ( )", "vec2 ( _ )", "array ( _ )", "each _"]
    )
    place = _operand(rng, tokens)
    tokens[place] = [each for part in form.split() for each in (tokens[place] if part == "_" else [part])]


def _move_statement(rng, tokens):
    if len(ends := [at + 1 for at, token in enumerate(tokens) if token in ";{}"]) > 1:
        number, target = rng.randrange(len(ends) - 1), rng.choice(ends)
        statement = tokens[ends[number] : ends[number + 1]]
        if rng.random() < 0.5:
            del tokens[ends[number] : ends[number + 1]]
        else:
            tokens[target:target] = statement


def _damage(rng, tokens):
    at = rng.randrange(len(tokens))
    tokens[at : at + rng.choice([0, 1, 1, 2, 5])] = rng.choices(rng.choice(KINDS), k=rng.randint(0, 2))


GENTLE = [
    _swap_within_kind,
    _swap_within_kind,
    _swap_names,
    _copy_operand,
    _replace_operand,
    _wrap_operand,
    _move_statement,
]
"""Changes that mostly still parse, and so reach the checker."""
ROUGH = [_damage]


def mutated(rng, text, changes):
    tokens = tokenize(text)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        if tokens:
            rng.choice(changes)(rng, tokens)
    return " ".join(tokens)
