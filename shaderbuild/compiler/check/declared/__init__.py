"""What declarations say of themselves: types as written, headers, constraints and members.

These modules call one another in circles, so they import modules and not names. They reach expressions only through
`evaluator`.
"""
