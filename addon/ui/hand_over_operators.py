"""Operators that compare, audit and export."""

import os
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..audit.audit import write_findings
from ..audit.latest import latest
from ..compare.compare import compare_scene, earlier_report
from ..compare.report_page import headline, left_out_warnings, scored_verdict
from ..compat.stub_types import OperatorResult, view_3d
from ..compat.versions import PATH_OPTIONS
from ..core.errors import PreviewError
from ..core.message import Message
from ..core.model import Application
from ..core.steps import Steps
from ..export.export import earlier_export, export_scene
from ..jobs.job import Outcome
from ..match.match import Matcher
from ..output.paths import resolve
from ..scene.cameras import scene_camera, viewport_camera
from ..session.settings import scene_properties
from ..viewport import viewports
from .job_operator import JobOperator, reading_scene, with_warnings


class _FolderJob(JobOperator):
    suffix: str
    _is_browsing = False

    directory: StringProperty(subtype="DIR_PATH", options=PATH_OPTIONS)
    filename: StringProperty(
        description="A folder to make inside the directory",
        subtype="FILE_NAME",
        options={"SKIP_SAVE", "HIDDEN"},
    )
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def holds_our_files(self, directory: Path) -> bool:
        raise NotImplementedError

    def ask(self, context: bpy.types.Context) -> OperatorResult:
        if self.directory or bpy.app.background:
            return super().ask(context)
        self._is_browsing = True
        start = self.first_offer(context)
        self.filename = self.filename or start.name
        if start.is_absolute():
            self.directory = f"{start.parent}{os.sep}"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def start_dialog_from(self, **values: object) -> None:
        """Preset the options that the caller has not set. A script's call keeps the defaults."""
        for name, value in values.items():
            if not (self.directory or self.properties.is_property_set(name)):
                setattr(self, name, value)

    def first_offer(self, context: bpy.types.Context) -> Path:
        """The folder that the file browser proposes."""
        return Path(bpy.path.abspath("//"), self._default_name())

    def _default_name(self) -> str:
        return f"{Path(bpy.data.filepath or 'untitled').stem}_{self.suffix}"

    def folder(self) -> str:
        directory = resolve(self.directory)
        if not self._is_browsing:
            return str(directory / self.filename)
        name = self.filename or self._default_name()
        # Typing the name of an existing folder takes Blender's browser into it.
        try:
            is_same = name == directory.name and self.holds_our_files(directory)
        except OSError:  # a file of ours is locked, which the work itself will report
            is_same = True
        if is_same:
            return str(directory)
        return str(directory / name)


class Compare(_FolderJob):
    """Render with OCCT and EEVEE, and write a report on where and why they differ"""

    bl_idname = "occt_preview.compare"
    bl_label = "Write Report"
    suffix = "report"

    view: EnumProperty(
        name="From",
        items=[
            ("CAMERA", "Scene Camera", "At the render resolution"),
            ("VIEWPORT", "Current View", "At the viewport's size"),
        ],
        options={"SKIP_SAVE"},
    )
    view_transform: EnumProperty(
        name="EEVEE's Colors",
        items=[
            ("STANDARD", "Standard", "Without a view transform, as OCCT has none"),
            ("SCENE", "As You See Them", "With the scene's view transform"),
        ],
        options={"SKIP_SAVE"},
    )
    try_match: BoolProperty(
        name="Try Match EEVEE",
        description="Measure what Match EEVEE would gain, without keeping it. Takes longer",
        options={"SKIP_SAVE"},
    )

    def ask(self, context: bpy.types.Context) -> OperatorResult:
        self.start_dialog_from(view_transform="SCENE", try_match=True)
        return super().ask(context)

    def holds_our_files(self, directory: Path) -> bool:
        return bool(earlier_report(directory))

    def steps(self, context: bpy.types.Context) -> Steps[Outcome]:
        hidden: frozenset[int] = frozenset()
        if self.view == "CAMERA":
            camera = scene_camera(context)
        else:
            area = _current_viewport(context)
            region = [region for region in area.regions if region.type == "WINDOW"][-1]
            camera = viewport_camera(context.scene, view_3d(area), region)
            hidden = viewports.hidden_in(context.view_layer, view_3d(area))
        folder = self.folder()
        is_as_seen = self.view_transform == "SCENE"
        trial = Matcher(context).matched if self.try_match else None
        comparing = compare_scene(context, camera, folder, hidden, is_as_seen, trial)
        report, warnings = yield from with_warnings(context, comparing)
        return Outcome(
            Message("Difference: {score:.1f}", score=report["score"]),
            f"{scored_verdict(report)} {headline(report)}",
            warnings + left_out_warnings(report),
            path=str(Path(folder, "report.html")),
        )


def _current_viewport(context: bpy.types.Context) -> bpy.types.Area:
    areas = [context.area, *(area for _, area in viewports.on_screen())]
    area = next((area for area in areas if area and area.type == "VIEW_3D"), None)
    if area is None or bpy.app.background:
        raise PreviewError("There is no 3D viewport to compare from. Use the scene camera.")
    return area


class Export(_FolderJob):
    """Write a folder that Open CASCADE shows as previewed"""

    bl_idname = "occt_preview.export"
    bl_label = "Export for OCCT"
    suffix = "occt"

    include_bake: BoolProperty(
        name="Include Bake",
        description="Also write the LUT, specular levels and harmonics, as EXR and JSON",
        options={"SKIP_SAVE"},
    )
    hierarchy: BoolProperty(
        name="Assembly Tree",
        description="Keep collections, parents and instances as a tree, in place of a flat list",
        options={"SKIP_SAVE"},
    )
    selected_only: BoolProperty(
        name="Selected Only",
        description="Write only the selected objects, in the light of the whole scene",
        options={"SKIP_SAVE"},
    )
    up_axis: EnumProperty(
        name="Up Axis",
        items=[
            ("Y", "Y", "As glTF has it. For applications that turn a file upright themselves"),
            ("Z", "Z", "As Blender has it. For Mayo, which by default turns nothing"),
        ],
        options={"SKIP_SAVE"},
    )

    def ask(self, context: bpy.types.Context) -> OperatorResult:
        is_for_mayo = scene_properties(context.scene).application == Application.MAYO
        self.start_dialog_from(hierarchy=True, up_axis="Z" if is_for_mayo else "Y")
        return super().ask(context)

    def holds_our_files(self, directory: Path) -> bool:
        return bool(earlier_export(directory))

    def first_offer(self, context: bpy.types.Context) -> Path:
        last = Path(
            os.path.normpath(bpy.path.abspath(scene_properties(context.scene).export_directory))
        )
        return last if last.is_absolute() and last.parent.is_dir() else super().first_offer(context)

    def steps(self, context: bpy.types.Context) -> Steps[Outcome]:
        folder = self.folder()
        if self._is_browsing:
            scene_properties(context.scene).export_directory = _from_blend_file(Path(folder))
        exporting = export_scene(
            context, folder, self.include_bake, self.hierarchy, self.selected_only, self.up_axis
        )
        _, warnings = yield from with_warnings(context, exporting)
        return Outcome(
            "Exported", Message("Exported to {folder}", folder=folder), warnings, path=folder
        )


def _from_blend_file(folder: Path) -> str:
    """Its path relative to the .blend if it has one, so that it moves with the project."""
    try:
        return bpy.path.relpath(str(folder)) if bpy.data.filepath else str(folder)
    except ValueError:  # it is on another drive
        return str(folder)


class Audit(bpy.types.Operator):
    """List all that Open CASCADE will lose of this scene"""

    bl_idname = "occt_preview.audit"
    bl_label = "Audit Scene"

    filepath: StringProperty(subtype="FILE_PATH", options=PATH_OPTIONS)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        with reading_scene(self, context):
            entries = latest().run(context)
            if self.filepath:
                write_findings(entries, self.filepath)
            return {"FINISHED"}
        return {"CANCELLED"}


class SelectFinding(bpy.types.Operator):
    """Select the objects that this finding is about"""

    bl_idname = "occt_preview.select_finding"
    bl_label = "Select Objects"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(min=0)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        entries = (latest().entries or [])[self.index : self.index + 1]
        objects = context.view_layer.objects
        culprits = [objects[name] for entry in entries for name in entry.objects if name in objects]
        if not culprits:
            self.report(
                {"WARNING"}, "That object is not in this view layer. Audit the scene again."
            )
            return {"CANCELLED"}
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for selected in list(objects.selected):
            selected.select_set(False)
        for culprit in culprits:
            culprit.select_set(True)
        objects.active = culprits[0]
        slot = culprits[0].material_slots.find(entries[0].finding.material)
        if entries[0].finding.material and slot >= 0:
            culprits[0].active_material_index = slot
        return {"FINISHED"}


CLASSES = (Compare, Export, Audit, SelectFinding)
