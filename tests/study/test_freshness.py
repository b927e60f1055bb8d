"""Cells run out of order, in the shell that JupyterLab's kernel uses."""

import matplotlib.pyplot as plt
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

from relkit import InputError
from relkit.parameters import Number
from relkit.study import Study

IMPORTS = "from relkit.study import Study\nfrom relkit.parameters import Number"
PARAMETERS = "density = {}\nmission = None"
STUDY = "study = Study('toy', globals(), density=Number(at_least=0), mission=Number(optional=True))"
BELOW = ["mission = mission or 10\nfaults = 2 * density", "risk = faults * mission", "study.conclude(f'{risk}')"]


@pytest.fixture
def run():
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))

    def run(*cells):
        """What the cells show, with the last one's error."""
        with capture_output() as captured:
            errors = [shell.run_cell(cell).error_in_exec for cell in cells]
        return " ".join(
            [*(output.data.get("text/markdown", "[cleared]") for output in captured.outputs), str(errors[-1] or "")]
        ).strip()

    with plt.rc_context():
        assert run(IMPORTS, PARAMETERS.format(4), STUDY, *BELOW) == "- 80"
        yield run
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    "cell",
    [
        PARAMETERS.format(-8),
        PARAMETERS.format("float(2)"),
        "density = max(5, 6)",
        "density = 5",
        "density *= 2",
        "mission = 3",
    ],
)
def test_a_change_that_skips_the_study_cell_is_pointed_out_and_never_recorded(run, cell):
    assert "has not been checked" in run(cell)
    shown = run(*BELOW)
    assert "changed after the parameters were checked. Run the parameters cell" in shown
    assert "- " not in shown


def test_a_refused_value_or_changing_it_back_does_not_clear_the_doubt(run):
    assert "must be a number" in run(PARAMETERS.format(-8), STUDY)
    assert "came from earlier values" in run(*BELOW[:2], PARAMETERS.format(4), BELOW[2])


def test_a_change_that_no_cell_used_can_be_taken_back(run):
    run("density = 5")
    assert run("1 + 1;") == ""
    assert run("density = 4", BELOW[2]) == "- 80"


@pytest.mark.parametrize("first", [1, 2])
def test_skipping_a_cell_after_the_study_cell_is_noticed_too(run, first):
    assert "risk came from earlier values" in run(PARAMETERS.format(5), STUDY, *BELOW[first:])
    assert run(*BELOW) == "- 100"


def test_running_in_order_or_repeating_cells_says_nothing(run):
    assert run(PARAMETERS.format(4), *BELOW) == "- 80"
    assert run(PARAMETERS.format(4), STUDY, BELOW[2]) == "- 80"
    run(PARAMETERS.format(5))
    assert run(STUDY, "%pwd\nNone", *BELOW) == "[cleared] - 100"


def test_a_name_reused_by_code_is_a_warning_in_the_conclusion(run):
    assert "- 80\n- **A later cell overwrote density.**" in run("for density in (1, 2): pass", BELOW[2])


def test_outside_a_kernel_a_changed_parameter_is_refused():
    namespace = {"density": 4}
    with plt.rc_context():
        study = Study("toy", namespace, density=Number())
    namespace["density"] = -8
    with pytest.raises(InputError, match="density changed"):
        study.conclude("Wrong.")
