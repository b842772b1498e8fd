"""Figures in a real Jupyter kernel, whose backend starts at the first figure."""

import os

import pytest

start_new_kernel = pytest.importorskip("jupyter_client.manager").start_new_kernel
pytest.importorskip("ipykernel")


def test_each_figure_appears_once_and_the_users_own_still_appear():
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    kernel, client = start_new_kernel(kernel_name="python3", env=environment, startup_timeout=120)

    def pictures(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=240)
        assert reply["content"]["status"] == "ok", reply["content"]
        return sum("image/png" in message["content"].get("data", {}) for message in messages)

    try:
        assert pictures("import mcrel\nresult = mcrel.solve(mcrel.load_case('two-areas'))") == 0
        assert pictures("result.plot('areas')") == 1
        assert pictures("import matplotlib.pyplot as plt\nplt.plot([1, 2]);") == 1
        assert pictures("figure = result.plot('areas')") == 1
        assert pictures("result.plot('areas')\nresult.plot('loads')") == 2
        assert pictures("result.plot('areas')\nplt.show()") == 1
        assert pictures("plt.plot([2, 1]);") == 1
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
