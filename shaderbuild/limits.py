"""Bounds on input, so that an absurd program is refused quickly and by name. docs/limits.md lists them."""

FILE_BYTES = 16 * 1024 * 1024
BRACE_NESTING = 127
"""Blocks inside blocks, the function's own included."""
BRACKET_NESTING = 127
"""Parentheses, square brackets and template lists inside one another."""
EXPRESSION_DEPTH = 500
"""Operators stacked on one operand: a sum of n terms has depth n."""
CONDITIONAL_BRANCHES = 255
"""In one chain of `@if`, `@elif` and `@else` among declarations."""
TYPE_NESTING = 255
TYPE_SIZE = 4096
"""Names in a type, or in a constant that waits for generic arguments, written out in full."""
TYPE_BYTES = 2**32 - 1
STRUCT_MEMBERS = 16383
PARAMETERS = 255
CONSTANT_ELEMENTS = 65535
CONSTANT_PARTS = 2**20
"""Scalars, vectors and matrices in one constructed value, however they are nested."""
CONSTANT_SIZE = 2**18
"""The parts of a constant other than a zero value, times its type's nesting."""
ARRAY_ELEMENTS = 65535
"""In one array outside the storage address space."""
DECLARATION_DEPTH = 2000
"""Constants and types defined in terms of one another."""
EVALUATION_STEPS = 5_000_000
"""In one call of a `@const` function at build time. A step is about one operator on integers."""
INSTANTIATION_DEPTH = 128
INSTANCES = 5000
"""Of generic declarations, in one variant."""
BOUND_COMBINATIONS = 4096
"""Choices of types from listed bounds that one expression is checked against."""
CARGO_SECONDS = 300
REMOTE_SECONDS = 10
"""For all that a build reads from a team's cache. Writing may take three times as long."""
CLUSTER_SECONDS = 10
"""For a scheduler to answer, and to have a worker."""
TOOL_SECONDS = 60
"""For one run of an outside program, unless its `timeout` says otherwise."""
TOOL_MOST_SECONDS = 86_400
TOOL_OUTPUT_BYTES = 256 * 1024 * 1024
VARIANTS = 65_536
"""That are visited one by one."""
FORMS_CHECKED = 4096
"""Of one declaration, in a pipeline of more than `VARIANTS`. Beyond that it is checked on a sample."""
FORMS = 65_536
"""Of one declaration, in a pack or a sample."""
CONDITION_NODES = 2**20
"""In the decision diagrams of one pipeline."""
PACK_NODES = 2**23
"""The same for a pack, which samples nothing, as long as they grow no faster than the distinct code."""
