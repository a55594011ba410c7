"""From a result to its report."""

import os
from collections import Counter, defaultdict
from numbers import Integral

import xarray as xr

from fastbreak.api.sweep import open_sweep
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName, find_model
from fastbreak.modelling.scalar.solving import Reference
from fastbreak.results.codes import flag_of
from fastbreak.results.datasets import as_result, place_in_words
from fastbreak.verification.answers import check_statistics, either_side, holds_statistics
from fastbreak.verification.comparison import Difference, compare
from fastbreak.verification.report import Report, Worst
from fastbreak.verification.subject import Subject
from fastbreak.verification.survey import Drawn, Survey

SAMPLE_SECONDS = 10.0  # what the default sample should cost
LONGEST_SECONDS = 40.0  # and the most that it may cost to reach FEWEST_SAMPLES
FEWEST_SAMPLES, MOST_SAMPLES = 8, 200
PATIENCE = 5  # wrong points, after which the verdict is clear and no more excuses are sought

Found = dict[str, list[tuple[Difference, int]]]  # by result, with the number of each point


def verify(
    result: xr.Dataset | str | os.PathLike[str],
    *,
    samples: int | None = None,
    seed: int = 0,
    model: ModelName | None = None,
) -> Report:
    """Check a result of any model: every point for consistency, and a sample against SciPy.

    Args:
        result: a Dataset from fastbreak, a selection from one, or the path of a stored result.
        samples: how many points to recompute. Every regime under every course, weather and crash law gets
            at least one. The default is up to 200, and fewer where the reference is slow.
        seed: picks the sample. The default is 0.
        model: your own model, if it made the result. By default only an installed model is run, or the
            one that has just returned this Dataset. The sample is then checked against its reference.

    Returns:
        A `Report`, which is true only if nothing is wrong and no point is `failed` or `pending`. Its
        `worst` has the worst error of each result and where it is, and printing it gives the verdict.

    Raises:
        InputError: if `result` is no fastbreak result, or has lost its flag or a parameter.

    Examples:
        >>> import fastbreak as fb
        >>> print(fb.verify(fb.optimize(beta=[0.3, 0.6])))
        ok: a sample of 2 of 2 points agrees with SciPy
    """
    for name, value, least in (("samples", 1 if samples is None else samples, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value!r}, but must be a whole number >= {least}")
    if isinstance(result, str | os.PathLike):
        with open_sweep(result) as dataset:
            return verify(dataset, samples=samples, seed=seed, model=model)
    as_result(result)  # for its refusals only: the report names a stacked point by its labels
    if flag_of(result) is None and holds_statistics(result):
        return check_statistics(result)
    model = None if model is None else find_model(model)
    is_boundaries = flag_of(result) is None and "boundary" in result
    if flag_of(result) is None and "analysis" in result.attrs and not (is_boundaries or "ties" in result):
        raise InputError(
            "this answer holds no results of a model to recompute: verify the scan that it came from"
        )
    subject = Subject.of(either_side(result, model) if is_boundaries else result, model)
    return _report(subject, int(samples or _affordable(subject.reference_seconds)), int(seed))


def _affordable(seconds: float) -> int:
    fewest = min(max(LONGEST_SECONDS / seconds, 1), FEWEST_SAMPLES)
    return int(min(max(SAMPLE_SECONDS / seconds, fewest), MOST_SAMPLES))


def _report(subject: Subject, samples: int, seed: int) -> Report:
    def at(number: int) -> str:
        return place_in_words(subject.where(number))

    survey, flag = Survey(subject, samples, seed), subject.solver.flag
    sample = survey.sample()
    found, unsolved = _recompute(subject, sample)
    mismatches = [
        f"{rule} at {count:,} point{'s, first' * (count > 1)}: {at(first)}"
        for rule, (count, first) in survey.broken.items()
    ]
    mismatches += [f"the reference has no answer at {at(number)}: {why}" for number, why in unsolved[:1]]
    worst = {}
    for name, differences in found.items():
        difference, number = max(differences, key=lambda pair: pair[0].badness)
        worst[name] = Worst(*difference, subject.where(number))
        if wrong := sum(not each.fits for each, _ in differences):
            mismatches.append(
                f"{name} is {difference.stored:.10g} but should be {difference.reference:.10g} "
                f"at {at(number)} ({wrong} of {len(sample)} sampled points disagree)"
            )
    sampled = Counter(subject.solver.meanings[int(point.values[flag])] for point in sample)
    points = subject.dataset[flag].size
    counts, name = dict(survey.counts), subject.origin.model.name
    return Report(name, points, counts, dict(sampled), worst, tuple(mismatches), _checker(subject))


def _checker(subject: Subject) -> str:
    model, reference = subject.origin.model, subject.solver.reference
    if model.is_built_in or model.has_users_laws:
        return "SciPy"
    if reference is None:
        return f"{model.name} solved one point at a time"
    is_itself = isinstance(reference, Reference) and reference.is_the_function
    return f"{model.name} run as plain Python" if is_itself else f"the reference of {model.name}"


def _recompute(subject: Subject, sample: list[Drawn]) -> tuple[Found, list[tuple[int, str]]]:
    """The differences from the reference, and the points that it could not solve, with the reason."""
    found: Found = defaultdict(list)
    unsolved, wrong, patience = [], 0, 1 if subject.is_slow else PATIENCE
    for point in sample:
        try:
            differences = compare(subject, point.values, near_boundaries=wrong < patience)
        except (ArithmeticError, ValueError) as error:  # such as from a parameter out of its domain
            unsolved.append((point.number, str(error)))
            continue
        wrong += not all(each.fits for each in differences.values())
        for name, difference in differences.items():
            found[name].append((difference, point.number))
    return found, unsolved
