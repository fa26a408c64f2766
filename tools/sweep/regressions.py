"""Lists what has got worse since an earlier release."""

from collections.abc import Iterator

from . import FAILURES, Outcomes

# By how much a step's errors may grow: levels for pictures, and CIEDE2000 for the match.
_ALLOWED_GROWTH = {"export": 0.3, "report": 1.0, "engine": 0.3, "fix": 1.0, "match": 0.3}


def _badness(result: str) -> int:
    return 2 if result in FAILURES else 1 if result == "refused" else 0


def doubtful_steps(now: Outcomes) -> list[str]:
    """The steps that an earlier release may have done better. It need not take the others.

    A step that ended well, with errors too small to have grown by much, is worse than none.
    """
    doubtful = {"audit"} | {
        step
        for step, outcome in now.items()
        if _badness(outcome["result"])
        or any(error > _ALLOWED_GROWTH[step] for error in outcome.get("errors", ()))
    }
    if "match" in doubtful:  # it goes on from Fix's result
        doubtful.add("fix")
    return [step for step in now if step in doubtful]


def regressions(earlier: Outcomes, now: Outcomes) -> Iterator[str]:
    """A line for each step of one file that is worse now."""
    for step in (step for step in doubtful_steps(now) if earlier[step]["result"] != "absent"):
        old, new = earlier[step], now[step]
        if _badness(new["result"]) > _badness(old["result"]):
            yield f"{step}: was {old['result']}, is {new['result']}"
        elif _badness(new["result"]) == _badness(old["result"]):
            errors = zip(old.get("errors", ()), new.get("errors", ()), strict=False)
            if any(after > before + _ALLOWED_GROWTH[step] for before, after in errors):
                yield f"{step}: was {old['figure']}, is {new['figure']}"
        if lost := sorted(set(old.get("codes", ())) - set(new.get("codes", ()))):
            yield f"{step}: no longer finds {', '.join(lost)}"
