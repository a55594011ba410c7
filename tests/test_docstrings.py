"""Every public function says what it takes and what it returns, and its example runs."""

import doctest
import inspect
import re
import typing

import pytest

import fastbreak as fb

FUNCTIONS = [name for name in fb.__all__ if inspect.isfunction(getattr(fb, name))]


def arguments_of(function):
    """The names of its arguments, with each keyword that its `**` takes."""
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            hint = argument.annotation
            hint = eval(hint, function.__globals__) if isinstance(hint, str) else hint
            if typing.get_origin(hint) is typing.Unpack:  # the keywords of a user's model cannot be listed
                yield from typing.get_args(hint)[0].__annotations__
        else:
            yield name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_lists_every_argument(name):
    function = getattr(fb, name)
    text = inspect.getdoc(function)
    assert {"Args:", "Returns:", "Examples:"} <= set(text.splitlines())
    listed = re.findall(r"^    \*?(\w+): ", text, re.MULTILINE)
    assert [each for each in arguments_of(function) if each not in listed] == []


def test_help_gives_a_models_own_defaults_and_domains():
    assert "beta: β, appetite for risk: a number from 0 to 1. [default: 0.5]" in fb.optimize.__doc__
    assert re.search(r"epsilon: [^\[]*a number > 0", fb.microstructure.__doc__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(fb, name).__doc__, {"fb": fb}, name, None, None)
    report = []
    outcome = doctest.DocTestRunner().run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
