"""The search as machine code."""

import ast
import os
import subprocess
import sys

from obct.search.compiling import SEARCH, warm_up


def test_a_later_process_solves_without_numba_even_if_that_is_switched_off():
    warm_up()
    script = (
        "import obct, sys;"
        "result = obct.solve(obct.Problem([[0], [1]], [0, 1], 1), 'search');"
        "print(result.train_errors, 'numba' in sys.modules)"
    )
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", script], env=variables) == b"0 False\n"


def test_the_kernels_import_only_files_whose_change_compiles_them_again():
    watched = [path for pattern in SEARCH.sources for path in SEARCH.folder.glob(pattern)]
    imported = {
        f"{node.module}.{alias.name}"
        for path in watched
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    allowed = "obct.native.", "obct.search.kernels.", "obct.search.state"
    assert imported
    assert [name for name in imported if not name.startswith(allowed)] == []
