import pickle
import subprocess
import sys

import numpy as np
import pytest

from relkit import catalogue, growth

ANSWER = """
import pickle, sys
questions = pickle.load(sys.stdin.buffer)
pickle.dump([getattr(asked, name)(*arguments) for asked, name, arguments in questions], sys.stdout.buffer)
"""


def test_another_process_gives_the_same_answers():
    data, power = catalogue.load("ntds"), 1
    mine = growth.define_model("mine", lambda t, b: -(np.expm1(-b * t) ** power), b="rate")
    fits = [fit for method in ("mle", "lse") for fit in growth.fit_all(data, [*growth.MODELS, mine], method).values()]
    questions = [(fit, "predict", (900,)) for fit in fits] + [(fit, "__repr__", ()) for fit in fits]
    questions += [(fit, "predict_interval", (900, 0.9, 0, 20)) for fit in fits]
    questions += [(fit, "mttf", ()) for fit in fits if (fit.size, fit.method) == (2, "mle")]
    questions += [(growth.analyse(data), "as_dict", ()), (growth.fit_all(data), "__repr__", ())]

    before_any_interval = pickle.loads(pickle.dumps(questions))
    answers = [getattr(asked, name)(*arguments) for asked, name, arguments in questions]
    sent = pickle.dumps(before_any_interval + questions)
    child = subprocess.run([sys.executable, "-c", ANSWER], input=sent, capture_output=True, check=True)
    np.testing.assert_equal(pickle.loads(child.stdout), answers * 2)


def test_a_loaded_fit_has_the_built_in_model_and_read_only_data():
    fit = pickle.loads(pickle.dumps(growth.fit(catalogue.load("ntds"), "gamma")))
    assert fit.curves.model is growth.MODELS["gamma"]
    with pytest.raises(ValueError, match="read-only"):
        fit.data.times[0] = 1
