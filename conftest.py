"""How the notebooks and the examples in docstrings are checked."""

import nbval.kernel
import pytest
from jupyter_client import KernelManager
from stored import assert_as_stored, stored

from relkit.records import METADATA_KEY, record_of
from relkit.runner import kernels


class ForkingManager(KernelManager):
    def start_kernel(self, **options):
        self.provisioner = kernels.Forker(kernel_spec=self.kernel_spec, parent=self)
        super().start_kernel(**options)


if kernels.can_fork():  # nbval's kernels start as quickly as the runner's
    nbval.kernel.KernelManager = ForkingManager


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """nbval ignores an output's metadata, where the record of the run is. Compare that with tests/expected/."""
    if item.path.suffix != ".ipynb" or not record_of({"cells": [item.cell]}):
        return (yield)
    records, receive = [], item.parent.get_kernel_message

    def listen(*arguments, **options):
        message = receive(*arguments, **options)
        records.extend(filter(None, [message["content"].get("metadata", {}).get(METADATA_KEY)]))
        return message

    item.parent.get_kernel_message = listen
    try:
        return (yield)
    finally:
        item.parent.get_kernel_message = receive
        (record,) = records
        assert_as_stored(record, stored(record["study"]))


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    import matplotlib.pyplot as plt

    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")
