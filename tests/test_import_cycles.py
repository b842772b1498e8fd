"""No module imports itself through others. `lint-imports` holds only the order of the layers."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def test_the_modules_import_each_other_without_a_cycle():
    graph = grimp.build_graph("mcrel", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "mcrel.model.case" in imports["mcrel.packing.case"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(f"Each of these modules imports the next: {', '.join(reversed(error.args[1]))}")
