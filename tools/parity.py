"""Compares the preview of .blend files with real OCCT: `make parity FILES="a.blend b.blend"`."""

import contextlib
import html
import io
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

from . import wheel
from .paths import BUILD

_LONGEST_SIDE = 640


def _helpers() -> list[Any]:
    """Boolean cutters and the like, which the preview leaves out on purpose."""
    import bpy

    outlined = (o for o in bpy.context.visible_objects if o.display_type in ("WIRE", "BOUNDS"))
    return [o for o in outlined if o.hide_render and o.type != "LIGHT"]


def _judge_file(oracle: Any, path: Path, folder: Path) -> tuple[str, str]:
    """The result, and its figures or its reason."""
    from . import real_files

    declared = ""
    try:
        real_files.open_file(path, _LONGEST_SIDE)
        if not real_files.has_faces():
            return "no faces", ""
        codes = {finding["code"] for finding in real_files.audit(folder)}
        if misplacements := codes & real_files.MISPLACED_IN_THE_STOCK_EXPORT:
            declared = f"differs, as the audit declares: {', '.join(sorted(misplacements))}"
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            for helper in _helpers():
                helper.hide_set(True)
            verdict = oracle.judge(folder)
    except RuntimeError as error:
        lines = [line for line in str(error).splitlines() if "Error" in line or "OCCT" in line]
        reason = lines[-1] if lines else ""
        if "io_scene_gltf2" in str(error) and (folder / "preview.png").exists():
            return "previews, but Blender cannot export it", reason
        return declared if declared and "OCCT refuses" in reason else "FAIL", reason
    if verdict.passes(real_files.MEAN_LIMIT, real_files.WITHIN_4_LIMIT):
        return "pass", str(verdict)
    return declared or "FAIL", str(verdict)


def main(paths: list[Path]) -> int:
    if not paths:
        sys.exit(__doc__)
    wheel.install()
    from .oracle import Oracle

    output, rows = BUILD / "parity", []
    for index, path in enumerate(paths):
        folder = output / f"{index}-{path.stem}"
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob("*.png"):
            old.unlink()
        with Oracle() as oracle:  # one each, since a file may crash OCCT
            result, figures = _judge_file(oracle, path.resolve(), folder)
        picture = next(
            (p for p in (folder / "verdict.png", folder / "preview.png") if p.exists()), folder
        )
        rows.append((path.name, result, figures, picture))

    page = ["<!doctype html><meta charset=utf-8><title>Parity</title>"]
    page.append("<p>Left to right: the preview, real OCCT, their difference times 16.")
    for name, result, figures, picture in rows:
        print(f"{name:40} {result:6} {figures}\n{'':40} {picture}")
        page.append(f"<h2>{html.escape(name)}: {result}</h2><p>{html.escape(figures)}</p>")
        page.append(f'<img style="max-width:100%" src="{quote(str(picture.relative_to(output)))}">')
    (output / "index.html").write_text("\n".join(page), "utf-8")
    print(f"All pictures: {output / 'index.html'}")
    return any(result == "FAIL" for _, result, _, _ in rows)


if __name__ == "__main__":
    sys.exit(main([Path(argument) for argument in sys.argv[1:]]))
