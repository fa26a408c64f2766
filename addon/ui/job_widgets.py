"""How a job looks: its button, its progress, its waiting result and its last outcome."""

from bpy.types import Context, Header, OperatorProperties, Panel, UILayout

from ..compat.stub_types import Icon
from ..core.message import Message
from ..jobs.job import Job, Outcome
from ..jobs.quiet import why_unsafe
from ..jobs.runner import BAKE, runner
from .widgets import paragraph

_BAR_UNITS = 9  # the width of a progress bar in the status bar


def job_button(
    layout: UILayout, operator: str, icon: Icon, text: str | None = None
) -> OperatorProperties:
    """The button that starts a job. It is greyed while one runs, and its tooltip says why."""
    row = layout.row(align=True)
    row.enabled = runner().main_job() is None
    return row.operator(operator, icon=icon, text=text)


def draw_job(layout: UILayout, context: Context, operator: str) -> bool:
    """Draw the job of this operator, if there is one. Gives whether there is."""
    if (job := runner().find(operator)) is None:
        return False
    column = layout.column(align=True)
    if job.pending:
        box = column.box()
        paragraph(box, context, _ready_text(job), "CHECKMARK")
        _draw_choice(box.row(align=True), job)
    else:
        _draw_progress(column.row(align=True), job)
        paragraph(column, context, job.progress.stage)
    return True


def job_row(
    layout: UILayout, context: Context, operator: str, icon: Icon, opens: Icon | None = None
) -> OperatorProperties | None:
    """The job, or else its button, whose row opens on the last outcome. That takes no more room.

    `layout` must span the panel. `opens` is the icon of a button that opens what was written.
    """
    if draw_job(layout, context, operator):
        return None
    if (outcome := runner().outcomes.get(operator)) is None:
        return job_button(layout, operator, icon)
    header, body = _outcome_panel(layout, operator, outcome)
    row = header.row(align=True)
    button = job_button(row, operator, icon)
    if opens and outcome.path:
        row.operator("wm.path_open", text="", icon=opens).filepath = outcome.path
    mark = header.row()
    mark.alignment = "RIGHT"
    mark.label(text=str(len(outcome.warnings) or ""), icon=_icon(outcome), translate=False)
    if body:
        _draw_details(body, context, outcome)
    return button


def draw_failure(layout: UILayout, context: Context, operator: str) -> None:
    """Draw a job's outcome only if it has failed, for a job whose success shows by itself."""
    if (outcome := runner().outcomes.get(operator)) and outcome.has_failed:
        header, body = _outcome_panel(layout, operator, outcome)
        header.label(text=outcome.title, icon=_icon(outcome))
        if body:
            _draw_details(body, context, outcome)


def _outcome_panel(layout: UILayout, operator: str, outcome: Outcome) -> tuple[UILayout, UILayout]:
    # Blender remembers by name what is open. Only a failure is to start open.
    name = f"{operator} {'failed' if outcome.has_failed else 'done'}"
    return layout.panel(name, default_closed=not outcome.has_failed)


def _draw_details(layout: UILayout, context: Context, outcome: Outcome, width: int = 0) -> None:
    paragraph(layout, context, outcome.summary, width=width)
    for warning in outcome.warnings:
        paragraph(layout, context, warning, "ERROR", width)
    if outcome.has_failed:
        layout.operator("occt_preview.copy_bug_report", icon="COPYDOWN")


def _title(outcome: Outcome) -> str:
    count = len(outcome.warnings)
    templates = "{title}", "{title}, 1 warning", "{title}, {count} warnings"
    return Message(templates[min(count, 2)], title=Message(outcome.title), count=count)


def _icon(outcome: Outcome) -> Icon:
    return "CANCEL" if outcome.has_failed else "ERROR" if outcome.warnings else "CHECKMARK"


def _ready_text(job: Job) -> str:
    ready = Message("{job} is ready.", job=job.label)
    return f"{ready} {Message(job.delay)}." if job.delay else ready


def _draw_progress(row: UILayout, job: Job) -> None:
    label = Message("Baking") if job.kind == BAKE else job.label
    row.progress(factor=job.progress.share, text=f"{label} {job.progress.share:.0%}")
    cancel = "cancel_bake" if job.kind == BAKE else "cancel_job"
    row.operator(f"occt_preview.{cancel}", text="", icon="X")


def _draw_choice(row: UILayout, job: Job) -> None:
    apply = row.row(align=True)
    apply.enabled, apply.operator_context = not why_unsafe(), "INVOKE_DEFAULT"
    apply.operator(f"occt_preview.{job.pending.operator}", text="Apply")
    row.operator("occt_preview.discard_result")


def draw_in_status_bar(self: Header, context: Context) -> None:
    layout = self.layout
    for job in runner().jobs:
        if job.pending:
            layout.label(text=_ready_text(job), icon="CHECKMARK", translate=False)
            _draw_choice(layout.row(align=True), job)
        else:
            row = layout.row(align=True)
            row.ui_units_x = _BAR_UNITS
            _draw_progress(row, job)
            layout.label(text=Message(job.progress.stage), translate=False)
    if job := runner().notice:
        row = layout.row(align=True)
        row.alert = job.outcome.has_failed
        text = f"{job.label}: {_title(job.outcome)}"
        row.popover(NoticePanel.bl_idname, text=text, icon=_icon(job.outcome), translate=False)
        row.operator("occt_preview.dismiss_notice", text="", icon="X")


class NoticePanel(Panel):
    bl_idname = "OCCT_PREVIEW_PT_notice"
    bl_label = "Result"
    bl_space_type = "STATUSBAR"
    bl_region_type = "HEADER"
    bl_ui_units_x = 24

    def draw(self, context: Context) -> None:
        if job := runner().notice:
            _draw_details(self.layout, context, job.outcome, 20 * self.bl_ui_units_x)


CLASSES = (NoticePanel,)
