"""The two operators that change what OCCT gets: Fix for OCCT, and Match EEVEE."""

from collections.abc import Sequence
from functools import partial

from bpy.props import EnumProperty, IntProperty
from bpy.types import Context, UILayout

from ..audit.cures import fix_refusals
from ..audit.latest import latest
from ..compat.stub_types import OperatorResult, is_rendering
from ..core.errors import PreviewError
from ..core.message import Message
from ..core.steps import Steps
from ..fix.checks import LARGEST_SIZE
from ..fix.fix import BakedScene, apply_bakes, bake_scene
from ..fix.replacement import ORIGINALS
from ..fix.survey import Survey
from ..jobs.job import Outcome, Pending
from ..match.match import MatchResult, find_match
from ..match.paint.paint import PaintResult, find_paint
from ..session.modes import object_mode
from ..session.session import session
from ..session.settings import read_settings, scene_properties
from ..viewport import status
from .job_controls import ApplyFix, ApplyMatch
from .job_operator import JobOperator, reading_scene
from .match_options import METHODS, chosen_method, size_property, trim_property
from .match_properties import store_match
from .widgets import paragraph

_LISTED_OBJECTS = 8
_LISTED_REFUSALS = 3
_DIALOG_WIDTH = 340


class Fix(JobOperator):
    """Bake what OCCT cannot read into plain textures, on copies. The originals are hidden"""

    bl_idname = "occt_preview.fix"
    bl_label = "Fix for OCCT"

    size: IntProperty(name="Texture Size", default=1024, min=16, max=LARGEST_SIZE, subtype="PIXEL")
    _names: Sequence[str] = ()
    _refusals: Sequence[str] = ()

    def ask(self, context: Context) -> OperatorResult:
        if not self.is_interactive:
            return self.execute(context)
        with reading_scene(self, context):
            reader = session().layer(context).reader
            survey = Survey(context, reader)
            self._names = survey.names_to_replace()
            self._refusals = () if self._names else fix_refusals(survey, reader.findings)
            return context.window_manager.invoke_props_dialog(self, width=_DIALOG_WIDTH)
        return {"CANCELLED"}

    def draw(self, context: Context) -> None:
        column, names = self.layout.column(align=True), self._names
        if not names:
            _draw_refusals(self.layout, context, self._refusals)
            return
        column.label(text="These get a copy with baked textures:")
        for name in names[:_LISTED_OBJECTS]:
            column.label(text=name, icon="OBJECT_DATA", translate=False)
        if names[_LISTED_OBJECTS:]:
            column.label(
                text=Message("and {count} more", count=len(names) - _LISTED_OBJECTS), icon="BLANK1"
            )
        self.layout.label(
            text=Message('The originals are hidden in "{collection}".', collection=ORIGINALS),
            icon="HIDE_ON",
        )
        self.layout.prop(self, "size")

    def steps(self, context: Context) -> Steps[Pending]:
        if not self.is_interactive and is_rendering():
            raise PreviewError("A render is running, which Fix would change. Wait for its end.")
        baked = yield from bake_scene(context, self.size)
        return Pending(ApplyFix.name_in_ops, partial(_apply_fix, baked))


def _draw_refusals(layout: UILayout, context: Context, refusals: Sequence[str]) -> None:
    title = "Fix can bake nothing here." if refusals else "Nothing here needs baking."
    layout.label(text=title, icon="INFO")
    texts = list(refusals[:_LISTED_REFUSALS]) or [
        "Fix is for nodes that OCCT cannot read. For other differences, use Match EEVEE."
    ]
    if more := len(refusals[_LISTED_REFUSALS:]):
        texts.append(Message("{count} more: press Audit Scene", count=more))
    for text in texts:
        paragraph(layout, context, text, width=_DIALOG_WIDTH)


def _apply_fix(baked: BakedScene, context: Context) -> Outcome:
    result = apply_bakes(context, baked)
    with object_mode():
        latest().run(context, result.refused)
    return Outcome(
        Message("{count} fixed", count=len(result.fixed)),
        Message("Objects fixed: {count}", count=len(result.fixed)),
        (
            *(Message("Not fixed: {reason}", reason=reason) for reason in result.skipped),
            *result.warnings,
        ),
        has_edited=bool(result.fixed),
    )


class MatchEevee(JobOperator):
    """Make what OCCT gets look like EEVEE. Your meshes, lights and materials stay"""

    bl_idname = "occt_preview.match_eevee"
    bl_label = "Match EEVEE"

    method: EnumProperty(
        name="Method",
        items=[(method, *texts) for method, texts in METHODS.items()],
        options={"SKIP_SAVE"},
    )
    size: size_property()
    trim_backdrop: trim_property(default=False)

    def ask(self, context: Context) -> OperatorResult:
        """The button takes its options from the panel. A script's call keeps the defaults."""
        stored = scene_properties(context.scene)
        options = chosen_method(context.scene), stored.paint_size, stored.trim_backdrop
        for name, value in zip(("method", "size", "trim_backdrop"), options, strict=True):
            if self.is_interactive and not self.properties.is_property_set(name):
                setattr(self, name, value)
        return self.execute(context)

    def steps(self, context: Context) -> Steps[Pending]:
        match: MatchResult | PaintResult
        if self.method == "PAINT":
            match = yield from find_paint(context, self.size, self.trim_backdrop)
        else:
            match = yield from find_match(context)
        return Pending(ApplyMatch.name_in_ops, partial(_apply_match, match))


def _apply_match(match: MatchResult | PaintResult, context: Context) -> Outcome:
    store_match(context.scene, match)
    with object_mode():  # what was edited meanwhile is out of date at once
        session().layer(context).shown(context, read_settings(context.scene))
        if latest().entries is not None:
            latest().run(context)
    title = Message("Difference: {score:.1f}", score=match.after.camera)
    warnings = status.messages(context)
    if context.scene.library:
        warnings.append("The scene is linked, so the match will not be saved. Make it local.")
    return Outcome(title, match.text, warnings, has_edited=True)


CLASSES = (Fix, MatchEevee)
