"""Compares a problem that may have been rewritten in part with one that is built whole."""

from gridbend.compile.network import compile_network
from gridbend.inputs.fingerprint import fingerprint

OPTIONS = {"include_objective_constant": True}


def assert_as_from_scratch(recompiler, n, options=OPTIONS):
    """Returns whether the recompiler had the whole model built."""
    expected = compile_network(n.copy(), **options)
    holder, found = recompiler.compile(n, fingerprint(n), options)
    assert found.problem.digest == expected.problem.digest
    assert found.problem.rows.names == expected.problem.rows.names
    assert found.problem.assets == expected.problem.assets
    assert found.constant == expected.constant
    return holder is n
