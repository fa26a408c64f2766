"""`blender -b FILE --command occt_preview ...`, for pipelines."""

import argparse
import sys

import bpy

from ..audit.audit import audit_scene, write_findings
from ..compare.compare import compare_scene
from ..compare.report_page import headline, left_out_warnings
from ..core.errors import PreviewError, explain
from ..core.finding_types import FINDING_TYPES
from ..core.steps import finish
from ..export.export import export_scene
from ..gpu_check.check import check_gpu
from ..match.match import Matcher, MatchResult, find_match
from ..match.paint.paint import PaintResult, find_paint
from ..scene.cameras import scene_camera
from ..session.modes import object_mode
from ..session.picture import render_picture
from ..session.settings import read_settings, scene_properties
from ..viewport import status
from .assignments import assign
from .match_options import METHODS
from .match_properties import store_match
from .presets import PRESETS, apply_preset

OK, CHECK_FAILED, ERROR = 0, 1, 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="blender -b FILE --command occt_preview",
        description="Preview, check and export a scene for the Open CASCADE viewer.",
        epilog="Exit codes: 0 done, 1 findings, a failed check or too high a score, 2 an error.",
    )
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--scene", help="the scene to use (default: the active one)")
    common.add_argument("--frame", type=int, help="the frame to use (default: the saved one)")
    common.add_argument(
        "--preset",
        type=lambda word: word.upper().replace("-", "_"),
        choices=PRESETS,
        help="an application's look, which --set may then change",
    )
    common.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a setting for this run, such as cubemap=SRGB8 or shadows=on",
    )
    common.add_argument("--match", action="store_true", help="run Match EEVEE first")
    common.add_argument(
        "--match-method",
        type=str.upper,
        choices=METHODS,
        help="implies --match. Paint travels in the .glb; --set paint_size and trim_backdrop",
    )
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, parents=[common], help=summary, description=summary)

    command("render", "write OCCT's picture from the scene camera").add_argument(
        "picture", help="its extension names the format; the default is PNG"
    )
    compare = command("compare", "write a report on how OCCT differs from EEVEE")
    compare.add_argument("directory")
    compare.add_argument("--max-score", type=float, help="exit with 1 if the score is higher")
    compare.add_argument(
        "--view-transform",
        type=str.upper,
        choices=("STANDARD", "SCENE"),
        help="that of EEVEE's picture (default: the scene's with --match, else Standard)",
    )
    compare.add_argument(
        "--try-match", action="store_true", help="measure what Match EEVEE would gain"
    )
    audit = command("audit", "list what OCCT will lose; exit with 1 if there is anything")
    audit.add_argument("json", nargs="?", help="also write the findings to this file")
    audit.add_argument(
        "--ignore",
        action="append",
        default=[],
        type=str.upper,
        choices=FINDING_TYPES,
        metavar="CODE",
        help="leave a code out",
    )
    export = command("export", "write a folder that OCCT shows as previewed")
    export.add_argument("directory")
    export.add_argument("--include-bake", action="store_true", help="add the LUT, mips and SH")
    export.add_argument("--hierarchy", action="store_true", help="write an assembly tree")
    export.add_argument("--selected-only", action="store_true", help="leave unselected objects out")
    export.add_argument(
        "--up-axis",
        type=str.upper,
        choices=("Y", "Z"),
        default="Y",
        help="Z opens upright in Mayo (default: Y, as glTF has it)",
    )
    check = command("check-gpu", "test this GPU and driver; exit with 1 if they fail")
    check.add_argument("--all", action="store_true", help="compile every variant: takes minutes")
    return parser


def run(argv: list[str]) -> int:
    try:
        arguments = _parser().parse_args(argv)
    except SystemExit as stop:
        return ERROR if stop.code else OK
    arguments.match |= bool(arguments.match_method)
    try:
        scene: bpy.types.Scene | None = bpy.data.scenes.get(
            arguments.scene or bpy.context.scene.name
        )
        if scene is None:
            raise PreviewError(
                f"There is no scene '{arguments.scene}'. Use one of {bpy.data.scenes.keys()}."
            )
        layer = bpy.context.view_layer if scene == bpy.context.scene else scene.view_layers[0]
        with bpy.context.temp_override(scene=scene, view_layer=layer):
            _apply_options(scene, arguments)
            with object_mode():
                if arguments.match:
                    match = _match(scene, arguments.match_method)
                    store_match(scene, match)
                    print(match.text)
                return _dispatch(bpy.context, arguments)
    except Exception as error:  # left to Blender, a fault of ours would exit like a finding
        print(f"occt_preview: {explain(error)}", file=sys.stderr)
        return ERROR
    finally:
        sys.stdout.flush()


def _match(scene: bpy.types.Scene, method: str | None) -> MatchResult | PaintResult:
    if method != "PAINT":
        return finish(find_match(bpy.context))
    settings = scene_properties(scene)
    # As in a script, the backdrop stays whole unless the file or --set says otherwise.
    trims = settings.trim_backdrop and settings.is_property_set("trim_backdrop")
    return finish(find_paint(bpy.context, settings.paint_size, trims))


def _warn(messages: list[str]) -> None:
    for message in messages:
        print(f"occt_preview: warning: {message}", file=sys.stderr)


def _apply_options(scene: bpy.types.Scene, arguments: argparse.Namespace) -> None:
    if arguments.preset:
        apply_preset(scene, arguments.preset)
    settings = scene_properties(scene)
    levels_before = settings.bake_levels
    for assignment in arguments.set:
        _warn(assign(settings, assignment))
    levels = read_settings(scene).bake.levels
    if levels_before != settings.bake_levels > levels:
        size = f"bake_size_power={settings.bake_size_power}"
        _warn([f"bake_levels={settings.bake_levels} is too many for {size}, so {levels} is used."])
    if arguments.frame is not None:
        scene.frame_set(min(max(arguments.frame, -(2**31)), 2**31 - 1))
        if scene.frame_current != arguments.frame:
            _warn([f"Frame {arguments.frame} is out of range, so {scene.frame_current} is used."])


def _dispatch(context: bpy.types.Context, arguments: argparse.Namespace) -> int:
    if arguments.command == "check-gpu":
        result = finish(check_gpu(arguments.all))
        print(result.text)
        return OK if result.has_passed else CHECK_FAILED
    if arguments.command == "audit":
        return _audit(context, arguments)
    try:
        if arguments.command == "render":
            finish(render_picture(context, arguments.picture))
        elif arguments.command == "export":
            options = arguments.include_bake, arguments.hierarchy, arguments.selected_only
            finish(export_scene(context, arguments.directory, *options, arguments.up_axis))
        else:
            return _compare(context, arguments)
    finally:
        _warn(status.messages(context))
    return OK


def _compare(context: bpy.types.Context, arguments: argparse.Namespace) -> int:
    camera = scene_camera(context)
    is_as_seen = (
        arguments.view_transform == "SCENE" if arguments.view_transform else arguments.match
    )
    trial = Matcher(context).matched if arguments.try_match else None
    folder = arguments.directory
    report = finish(compare_scene(context, camera, folder, is_as_seen=is_as_seen, try_match=trial))
    _warn(left_out_warnings(report))
    print(headline(report))
    for material in report["materials"]:
        print(f"{material['score']:6.1f}  {material['summary']}")
    print(f"Score: {report['score']}")
    is_over = arguments.max_score is not None and report["score"] > arguments.max_score
    return CHECK_FAILED if is_over else OK


def _audit(context: bpy.types.Context, arguments: argparse.Namespace) -> int:
    entries = [e for e in audit_scene(context) if e.finding.code not in arguments.ignore]
    if arguments.json:
        write_findings(entries, arguments.json)
    for entry in entries:
        print(f"{entry.finding.code}: {entry.message}")
    print(f"Findings: {len(entries)}")
    return CHECK_FAILED if entries else OK
