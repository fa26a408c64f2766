"""Output replaces only what we wrote, and is whole or absent."""

import importlib
import io
import json
import os
import stat
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout

import bpy
import numpy as np
import pytest
import scenes
from PIL import Image
from processes import run_first_release
from scenes import contents

from tools import building as b
from tools import wheel

operators = bpy.ops.occt_preview
FILES = {
    "export": "scene.glb scene.json view.py cubemap.pfm brdf_lut.exr harmonics.json specular_1.exr",
    "compare": "occt.png eevee.png difference.png report.json report.html",
}
EACH_FILE = [(operator, name) for operator, names in FILES.items() for name in names.split()]


@pytest.fixture(autouse=True)
def cube(settings):
    return scenes.small_stage()


def write(operator, folder):
    options = {"include_bake": True} if operator == "export" else {}
    getattr(operators, operator)(directory=str(folder), **options)


@pytest.mark.parametrize(("operator", "name"), EACH_FILE)
def test_a_foreign_file_is_named_before_the_work_starts(tmp_path, operator, name):
    (tmp_path / name).write_text('{"format": 1}')
    b.world((0.1, 0.2, 0.123))
    before, bakes = contents(tmp_path), scenes.session().bake_cache.bakes
    with pytest.raises(RuntimeError, match=f"holds '{name}'"):
        write(operator, tmp_path)
    assert contents(tmp_path) == before and scenes.session().bake_cache.bakes == bakes


@pytest.mark.parametrize("operator", FILES)
def test_our_files_are_replaced_until_someone_edits_them(tmp_path, cube, operator):
    write(operator, tmp_path)
    first = contents(tmp_path)
    cube.location.x = 1
    write(operator, tmp_path)
    second = contents(tmp_path)
    assert second.keys() == first.keys() and second != first
    for name in FILES[operator].split():
        edited = second[name].replace(b"{", b'{"note": 1,', 1) + b" "
        (tmp_path / name).write_bytes(edited)
        with pytest.raises(RuntimeError, match=f"holds '{name}', which"):
            write(operator, tmp_path)
        assert contents(tmp_path) == second | {name: edited}
        (tmp_path / name).write_bytes(second[name])


def test_files_with_names_like_ours_stay(tmp_path):
    b.hdri_world(scenes.saved_image(tmp_path / "cubemap.png", scenes.pattern()))
    for name in ("specular_2k_metal.exr", "specular_3.exr", "harmonics.json"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    for _ in range(2):
        operators.export(directory=str(tmp_path))
    assert before.items() <= contents(tmp_path).items()


def test_an_index_cannot_name_files_elsewhere(tmp_path):
    write("export", tmp_path / "out")
    (tmp_path / "view.py").write_bytes((tmp_path / "out" / "view.py").read_bytes())
    index = json.loads((tmp_path / "out" / "scene.json").read_text())
    index["files"]["../view.py"] = index["files"]["view.py"]
    (tmp_path / "out" / "scene.json").write_text(json.dumps(index))
    write("export", tmp_path / "out")
    assert (tmp_path / "view.py").exists()


def test_a_file_that_appears_during_the_work_stays(tmp_path):
    steps = wheel.addon("export.export").export_scene(bpy.context, str(tmp_path), False)
    next(steps)
    (tmp_path / "view.py").write_text("mine")
    with pytest.raises(Exception, match="holds 'view.py'"):
        list(steps)
    assert contents(tmp_path) == {"view.py": b"mine"}


def test_output_of_the_first_release_is_ours(tmp_path, settings):
    b.hdri_world()
    run_first_release(
        tmp_path,
        """
        bpy.ops.occt_preview.export(directory="export", include_bake=True)
        bpy.ops.occt_preview.compare(directory="compare")
        bpy.ops.occt_preview.render(filepath="old.jpg")
        bpy.ops.occt_preview.audit(filepath="audit.json")
        """,
    )
    for operator, name in EACH_FILE:
        path = tmp_path / operator / name
        original = path.read_bytes()
        path.write_bytes((tmp_path / "old.jpg").read_bytes() + b"mine")
        with pytest.raises(RuntimeError, match=f"'{name}'"):
            write(operator, tmp_path / operator)
        path.write_bytes(original)
    settings.cubemap = "SRGB8"
    operators.export(directory=str(tmp_path / "export"))
    assert not any("." + kind in name for kind in ("exr", "pfm") for name in contents(tmp_path))
    write("compare", tmp_path / "compare")
    operators.render(filepath=str(tmp_path / "old.jpg"))
    operators.audit(filepath=str(tmp_path / "audit.json"))


@pytest.mark.linux
@pytest.mark.parametrize("operator", ["render", "audit"])
def test_a_file_of_another_kind_stays(tmp_path, operator):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "part.blend"))
    (tmp_path / "notes.png").write_text("not a picture")
    (tmp_path / "package.json").write_text('{"name": "mine"}')
    (tmp_path / "folder.png").mkdir()
    (tmp_path / "link.png").symlink_to(tmp_path / "part.blend")
    Image.new("RGB", (4, 4)).save(tmp_path / "photo", "JPEG")
    before = contents(tmp_path)
    for name in before:
        with pytest.raises(RuntimeError, match="exists and is not"):
            getattr(operators, operator)(filepath=str(tmp_path / name))
    assert contents(tmp_path) == before
    (tmp_path / "empty").touch()
    for _ in range(2):
        getattr(operators, operator)(filepath=str(tmp_path / "empty"))


def test_render_spares_a_texture_of_the_scene_and_the_users_image(tmp_path, cube):
    wood = scenes.saved_image(tmp_path / "wood.png", scenes.pattern())
    cube.data.materials[0] = scenes.textured(image=wood)
    with pytest.raises(RuntimeError, match="is a texture of 'Textured'"):
        operators.render(filepath=str(tmp_path / "wood.png"))
    painted = b.image("OCCT Preview", np.ones((2, 2, 3)))
    operators.render()
    assert painted.pixels[:] == (1,) * 16


@pytest.mark.parametrize(
    ("name", "kind", "tolerance"),
    [
        ("a.PNG", "PNG", 0),
        ("a", "PNG", 0),
        ("a.v2", "PNG", 0),
        ("a.jpg", "JPEG", 3),
        ("a.tiff", "TIFF", 0),
        ("a.bmp", "BMP", 0),
        ("a.tga", "TGA", 0),
        ("a.webp", "WEBP", 3),
        ("a.rgb", "SGI", 0),
        ("a.jp2", "JPEG2000", 3),
    ],
)
@pytest.mark.everywhere
def test_the_extension_names_the_format(preview, tmp_path, name, kind, tolerance):
    for _ in range(2):
        operators.render(filepath=str(tmp_path / name))
    with Image.open(tmp_path / name) as written:
        assert written.format == kind
        assert np.abs(np.array(written.convert("RGB")) - preview()).mean() <= tolerance


@pytest.mark.parametrize(("name", "start"), [("a.exr", b"v/1"), ("a.hdr", b"#?R")])
def test_float_formats_hold_linear_light(tmp_path, name, start):
    for _ in range(2):
        operators.render(filepath=str(tmp_path / name))
    assert (tmp_path / name).read_bytes().startswith(start)
    corner = bpy.data.images.load(str(tmp_path / name)).pixels[:3]
    assert corner == pytest.approx((0.3, 0.5, 0.7), abs=0.01)


@contextmanager
def files_end_at(size):
    resource = importlib.import_module("resource")  # which Windows lacks
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with ExitStack() as undo, open(os.devnull, "w") as nowhere:
        # The captured console is a file too, and OpenImageIO aborts if it cannot print to it.
        undo.enter_context(redirect_stdout(io.StringIO()))
        undo.enter_context(redirect_stderr(io.StringIO()))
        for console in (1, 2):
            undo.callback(os.close, saved := os.dup(console))
            undo.callback(os.dup2, saved, console)
            os.dup2(nowhere.fileno(), console)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        undo.callback(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        yield


@pytest.mark.parametrize(
    ("operator", "name"),
    [("render", f"a.{extension}") for extension in ("png", "jpg", "exr", "tif", "tga", "webp")]
    + [("audit", "a.json"), ("export", "folder"), ("compare", "folder")],
)
@pytest.mark.linux
def test_a_full_disk_is_an_error_and_costs_nothing(tmp_path, cube, operator, name):
    b.feed(b.bsdf(cube.active_material), {"Coat Weight": 1})
    target = {"directory" if name == "folder" else "filepath": str(tmp_path / name)}
    getattr(operators, operator)(**target)
    before = contents(tmp_path)
    largest = max(len(content or b"") for content in before.values())
    for size in (60, largest // 2, largest - 5):
        with pytest.raises(RuntimeError, match="^Error: Cannot write"), files_end_at(size):
            getattr(operators, operator)(**target)
        assert contents(tmp_path) == before


@pytest.mark.linux
def test_output_gets_the_permissions_of_its_folder(tmp_path, monkeypatch):
    """Windows makes a folder private if Python asks for the mode 0o700."""
    modes, mkdir = [], os.mkdir

    def spy(path, mode=0o777, **options):
        modes.extend([mode] * str(path).startswith(str(tmp_path)))
        mkdir(path, mode, **options)

    monkeypatch.setattr(os, "mkdir", spy)
    tmp_path.chmod(0o2775)
    before = os.umask(0o002)
    try:
        write("export", tmp_path / "new")
        operators.render(filepath=str(tmp_path / "a.png"))
    finally:
        os.umask(before)
    assert set(modes) == {0o777} and (tmp_path / "new").stat().st_mode & stat.S_ISGID
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {stat.S_IMODE(path.stat().st_mode) for path in files} == {0o664}


@pytest.mark.parametrize("lock", ["brief", "lasting"])
def test_files_that_a_scanner_holds_are_never_lost(tmp_path, cube, monkeypatch, lock):
    """Each move in turn fails: twice, or for good along with all that follow."""
    replace = os.replace
    if lock == "lasting":
        monkeypatch.setattr(wheel.addon("core.held_files"), "PATIENCE_SECONDS", 0)
    for first in range(10):
        folder, moves = tmp_path / str(first), []
        operators.export(directory=str(folder))
        earlier = contents(folder)

        def held(source, target, first=first, moves=moves):
            if str(tmp_path) in str(target):
                moves.append(source)
                if first < len(moves) <= (first + 2 if lock == "brief" else 999):
                    raise PermissionError(13, "The process cannot access the file")
            replace(source, target)

        cube.location.x += 0.1
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", held)
            if lock == "brief":
                operators.export(directory=str(folder))
                assert contents(folder).keys() == earlier.keys() and contents(folder) != earlier
                continue
            with pytest.raises(RuntimeError, match="Cannot write") as refusal:
                operators.export(directory=str(folder))
        assert set(earlier.values()) <= set(contents(folder).values())
        backups = [path for path in folder.iterdir() if path.is_dir()]
        assert len(backups) == min(first, 1) and all(str(x) in str(refusal.value) for x in backups)
