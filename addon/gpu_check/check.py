"""Compiles the shaders, runs the trials, and words the result for a bug report."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ..core.steps import Progress, Steps
from ..render.interface import Variant
from ..render.shaders import compiles, usable_variants
from ..session.gpu_context import ensure_context
from .system import system_lines
from .trials import TRIALS

_TOLERANCE = 2  # 8-bit levels


@dataclass
class CheckResult:
    lines: list[str] = field(default_factory=list)
    has_passed: bool = True

    def add(self, title: str, detail: str, has_passed: bool) -> None:
        self.lines.append(f"{'pass' if has_passed else 'FAIL'}  {title}: {detail}")
        self.has_passed &= has_passed

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, f"Result: {'PASS' if self.has_passed else 'FAIL'}"])


def check_gpu(compiles_all: bool) -> Steps[CheckResult]:
    ensure_context()
    result = CheckResult(system_lines())
    usable = usable_variants()
    variants, rejected = usable if compiles_all else _covering_pairs(usable), []
    for index, variant in enumerate(variants):
        yield Progress(0.7 * index / len(variants), "Compiling the shaders")
        if not compiles(variant):
            rejected.append(variant)
    needed = [rejection for rejection in rejected if not rejection.program.is_optional]
    detail = f"{len(variants) - len(rejected)} of {len(variants)} compile, out of {len(usable)}"
    if rejected:
        detail += f"; '{(needed or rejected)[0]}' does not"
        if not needed:
            detail += ", so dense meshes are drawn more slowly"
    result.add("Shader variants", detail, not needed)

    for index, (title, trial) in enumerate(TRIALS.items()):
        yield Progress(0.7 + 0.3 * index / len(TRIALS), "Drawing the trials")
        try:
            drawn, expected = trial()
        except Exception as error:  # whatever a driver does belongs in the report
            result.add(title, f"{type(error).__name__}: {error}", False)
            continue
        worst = np.abs(np.asarray(drawn, float) - expected).max()
        result.add(title, f"off by {worst:.1f} of 255", bool(worst <= _TOLERANCE))
    return result


def _covering_pairs(variants: list[Variant]) -> list[Variant]:
    """Few variants among which any two options of a program meet in every way that they can."""

    def pairs(variant: Variant) -> set[object]:
        program = variant.program
        choices = [
            (index, variant.flags & frozenset().union(*group))
            for index, group in enumerate(program.options)
        ]
        return {(program, pair) for pair in combinations([None, None, *choices], 2)}

    uncovered, chosen = {variant: pairs(variant) for variant in variants}, []
    while uncovered:
        chosen.append(max(uncovered, key=lambda variant: len(uncovered[variant])))
        covered = uncovered[chosen[-1]]
        uncovered = {
            candidate: left
            for candidate, features in uncovered.items()
            if (left := features - covered)
        }
    return chosen
