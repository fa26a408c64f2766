"""Scenes and small helpers that several test files share."""

import ctypes
import json
import sys

import bpy
import numpy as np
from PIL import Image

from tools import building as b
from tools import wheel


def chart(**lens):
    """Dielectrics and metals from mirror to matte, and a large floor."""
    for row, metallic in enumerate((0, 0.5, 1)):
        for column, roughness in enumerate((0, 0.15, 0.4, 0.7, 1)):
            surface = b.material(
                "Ball", (0.9, 0.55 - 0.1 * column, 0.1 + 0.3 * row), metallic, roughness
            )
            b.sphere(surface, (column - 2, 0, row - 1), 0.47)
    b.primitive(
        "plane", b.material("Floor", (0.3, 0.4, 0.3), 0, 0.3), size=6, location=(0, 0, -1.5)
    )
    return b.camera((1.5, -7, 2), **lens)


def stage(surface, kind="monkey"):
    """One object with UVs, filling the picture, under an HDRI and a sun."""
    b.hdri_world()
    b.lamp("SUN", (2, -3, 3), 2)
    b.camera((1, -3.8, 1.2))
    return b.primitive(kind, surface, smooth=kind != "cube")


def pattern(seed=0, size=(64, 64), channels=3):
    """Values that differ in every channel and direction, with both soft and hard edges."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[: size[1], : size[0]] / np.array(size[::-1])[:, None, None]
    waves = [np.sin(rng.uniform(4, 20) * x + rng.uniform(4, 20) * y + c) for c in range(channels)]
    return 0.45 + 0.3 * np.dstack(waves) + 0.2 * ((x * 5 % 1 < 0.5) ^ (y * 3 % 1 < 0.3))[..., None]


def missing_image(path, name="lost.png"):
    image = bpy.data.images.new(name, 4, 4)
    image.source, image.filepath = "FILE", str(path)
    return image


def texture(surface, image=None, **settings):
    image = image or b.image("Pattern", pattern())
    return b.node(surface.node_tree, "TexImage", image=image, **settings)


def textured(name="Base Color", image=None, **settings):
    surface = b.material("Textured")
    b.feed(b.bsdf(surface), {name: texture(surface, image, **settings)})
    return surface


def bumpy(strength=1.0):
    surface = b.material("Bumpy", (0.7, 0.6, 0.5), 0, 0.35)
    normals = np.dstack([pattern(3)[..., :2] * 0.8 + 0.06, np.full((64, 64), 0.9)])
    image = texture(surface, b.image("Normals", normals, "Non-Color"))
    normal_map = b.node(surface.node_tree, "NormalMap", {"Color": image, "Strength": strength})
    b.feed(b.bsdf(surface), {"Normal": normal_map})
    return surface


def group(name, inputs, outputs):
    """A shader group from {socket name: type}; gives the tree and its two end nodes."""
    tree = bpy.data.node_groups.new(name, "ShaderNodeTree")
    for side, sockets in (("INPUT", inputs), ("OUTPUT", outputs)):
        for socket, kind in sockets.items():
            tree.interface.new_socket(socket, in_out=side, socket_type=f"NodeSocket{kind}")
    return tree, tree.nodes.new("NodeGroupInput"), tree.nodes.new("NodeGroupOutput")


def occlude(surface, source):
    tree, _, _ = group("glTF Material Output", {"Occlusion": "Float"}, {})
    b.node(surface.node_tree, "Group", {"Occlusion": source}, node_tree=tree)


def multiply(tree, first, second, factor=1.0):
    inputs = {0: factor, "A_Color": first, "B_Color": second}
    return b.node(tree, "Mix", inputs, data_type="RGBA", blend_type="MULTIPLY")


def set_surface(owner, shader):
    b.feed(owner.node_tree.get_output_node("ALL"), {"Surface": shader})


def paint_vertices(target):
    layer = target.data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    for color, vertex in zip(layer.data, target.data.vertices, strict=True):
        color.color = (*(0.5 + 0.45 * np.sin(3 * np.array(vertex.co))), 1)


def pose(target):
    """Bend the upper half of a mesh with an armature."""
    rig = bpy.context.view_layer.objects.active = b.place(bpy.data.armatures.new("Rig"))
    bpy.ops.object.mode_set(mode="EDIT")
    for name in ("Upper", "Lower"):
        rig.data.edit_bones.new(name).tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    for name, is_upper in (("Upper", True), ("Lower", False)):
        vertices = [v.index for v in target.data.vertices if (v.co.z > 0) == is_upper]
        target.vertex_groups.new(name=name).add(vertices, 1, "REPLACE")
    target.parent = target.modifiers.new("Rig", "ARMATURE").object = rig
    rig.pose.bones["Upper"].rotation_quaternion = (0.95, 0, 0.1, 0.3)
    return rig


def morph(target):
    target.shape_key_add(name="Basis")
    key = target.shape_key_add(name="Tall")
    for point in key.data:
        point.co.z *= 1.5
    key.value = 0.7
    return key


def findings(folder):
    bpy.ops.occt_preview.audit(filepath=str(folder / "audit.json"))
    return json.loads((folder / "audit.json").read_text())["findings"]


def codes(folder):
    return {finding["code"] for finding in findings(folder)}


def flush_console():
    """Blender prints through C's buffers, which pytest does not see until they are flushed."""
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def messages():
    return bpy.context.window_manager.occt_preview.messages.splitlines()


def session():
    return wheel.addon("session.session").session()


def current_layer():
    return session().layer(bpy.context)


def render_job():
    camera = wheel.addon("scene.cameras").scene_camera(bpy.context)
    return wheel.addon("core.steps").finish(session().render_job(bpy.context, camera))


def cancel_after(steps, share):
    assert any(getattr(progress, "share", progress) > share for progress in steps)
    steps.close()


def linear_picture():
    """The preview before its encoding to 8 bits, top row first."""
    taken = render_job()
    render_target = wheel.addon("render.target").RenderTarget(taken.camera.size, is_float=True)
    taken.renderer.draw(render_target, taken.scene, taken.camera, taken.look, taken.environment)
    return render_target.linear()[::-1]


def snapshot():
    """All data-blocks, and the settings that our operators are tempted to touch."""

    def values(struct):
        plain = (
            p.identifier
            for p in struct.bl_rna.properties
            if p.type not in ("POINTER", "COLLECTION")
        )
        return {
            name: str(np.array(getattr(struct, name)))
            for name in plain
            if name not in ("tag", "use_nodes")
        }

    scene = bpy.context.scene
    bpy.context.view_layer.update()
    kinds = (
        "scenes",
        "objects",
        "meshes",
        "materials",
        "worlds",
        "images",
        "cameras",
        "lights",
        "node_groups",
    )
    structs = [scene, scene.render, scene.render.image_settings, scene.view_settings, scene.eevee]
    structs += [
        *bpy.data.objects,
        *bpy.data.collections,
        *(m for o in bpy.data.objects for m in o.modifiers),
    ]
    return (
        {
            kind: sorted(
                {*getattr(bpy.data, kind).keys()}
                - ({"OCCT Preview"} if kind == "images" else set())
            )
            for kind in kinds
        },
        [values(struct) for struct in structs],
        [list(n.keys()) for m in bpy.data.materials if m.node_tree for n in m.node_tree.nodes],
        [o.name for o in bpy.context.selected_objects],
        bpy.context.mode,
    )


def command(capfd, *words):
    """The exit code and output of `--command occt_preview`, which the wheel cannot start itself."""
    capfd.readouterr()
    code = wheel.addon("ui.command_line").run([str(word) for word in words])
    return code, "".join(capfd.readouterr())


def contents(folder):
    return {
        str(path.relative_to(folder)): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def saved_image(path, pixels):
    Image.fromarray((np.asarray(pixels) * 255).round().astype(np.uint8)).save(path)
    return bpy.data.images.load(str(path))


def small_stage():
    """The least that every operator can work on."""
    b.world((0.3, 0.5, 0.7))
    b.camera((0, -6, 0), size=(48, 36))
    bpy.context.scene.eevee.taa_samples, bpy.context.scene.eevee.use_shadows = 1, False
    return b.primitive("cube", b.material("Paint"))


def gltf_document(glb):
    content = glb.read_bytes()
    return json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])


def node_world(kind="TexMagic"):
    """A world that only Cycles can evaluate. Gives the node that colors it."""
    world = b.world()
    source = b.node(world.node_tree, kind)
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": source})
    return source


def geometry_nodes(target):
    """Gives a new modifier's tree, with its input and output nodes."""
    tree = bpy.data.node_groups.new("Shape", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    target.modifiers.new("Shape", "NODES").node_group = tree
    return tree, tree.nodes.new("NodeGroupInput"), tree.nodes.new("NodeGroupOutput")


def override(linked, **options):
    """Put a linked collection into the scene as an override. 5.3 wants the original there first."""
    scene = bpy.context.scene
    scene.collection.children.link(linked)
    linked.override_hierarchy_create(scene, bpy.context.view_layer, **options)
    if linked in scene.collection.children[:]:
        scene.collection.children.unlink(linked)
