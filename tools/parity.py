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

MEAN_LIMIT, WITHIN_4_LIMIT = 1.0, 0.98
_LONGEST_SIDE = 640


def complete_scene() -> None:
    """Add a camera and a world where the scene has none."""
    import bpy

    from . import building

    scene: Any = bpy.context.scene
    if scene.world is None:
        building.hdri_world()
    if scene.camera is None or getattr(scene.camera.data, "type", "") not in ("PERSP", "ORTHO"):
        box = wheel.addon("session.session").session().layer(bpy.context).reader.scene.box()
        size = wheel.addon("scene.cameras").render_size(scene)
        view = wheel.addon("core.camera").framing_camera(box, size)
        wheel.addon("scene.cameras").adopt_camera(scene, building.camera((0, 0, 1)), view)


def _helpers() -> list[Any]:
    """The preview leaves these out on purpose."""
    import bpy

    outlined = (o for o in bpy.context.visible_objects if o.display_type in ("WIRE", "BOUNDS"))
    return [o for o in outlined if o.hide_render and o.type != "LIGHT"]


def _judge_file(oracle: Any, path: Path, folder: Path) -> tuple[str, str]:
    import bpy

    try:
        bpy.ops.wm.open_mainfile(filepath=str(path))
        complete_scene()
        render: Any = bpy.context.scene.render
        size = render.resolution_x, render.resolution_y
        scale = min(1, _LONGEST_SIDE / max(size))
        render.resolution_x, render.resolution_y = (round(side * scale) for side in size)
        render.resolution_percentage = 100
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            for helper in _helpers():
                helper.hide_set(True)
            verdict = oracle.judge(folder)
    except RuntimeError as error:
        reason = [line for line in str(error).splitlines() if "Error" in line or "OCCT" in line][
            -1:
        ]
        is_exporter = "io_scene_gltf2" in str(error) and (folder / "preview.png").exists()
        return "previews, but Blender cannot export it" if is_exporter else "FAIL", "".join(reason)
    return "pass" if verdict.passes(MEAN_LIMIT, WITHIN_4_LIMIT) else "FAIL", str(verdict)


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
