"""Makes seeded edits of every kind, and reads the scene anew to see what the result should be."""

import random
from dataclasses import replace

import bmesh
import bpy
import scenes

from tools import building as b
from tools import wheel

_FEWEST_MESHES, _MOST_OBJECTS = 5, 18
_MODIFIERS = "WAVE", "ARRAY", "MIRROR", "SIMPLE_DEFORM", "TRIANGULATE"


def _drawn(reader):
    """All that a description says, but for how its meshes number their vertices."""
    scene, layout = reader.scene, reader.scene.layout

    def corners(part):
        arrays = (each for each in (part.positions, part.normals, part.uvs) if each is not None)
        return [each[part.triangles].tobytes() for each in arrays]

    shapes = [[(corners(part), key) for part, key in shape.parts] for shape in layout.shapes]
    return {
        "owners": layout.owner_of_row.tolist(),
        "shapes": [shapes[number] for number in layout.shape_of_row],
        "matrices": scene.matrices.tolist(),
        "mirrored": {uid: each.is_mirrored.tolist() for uid, each in scene.placements.items()},
        "materials": [(k, replace(m, maps=sorted(m.maps))) for k, m in scene.materials.items()],
        "lamps": scene.lamps,
        "world": reader.world,
        "names": reader.names,
        "findings": set(reader.findings),
    }


def fresh_picture():
    """From a reader and a renderer that have seen nothing yet. Its description must be the same."""
    live, fresh = scenes.render_job(), wheel.addon("session.session").LayerCache()
    fresh.reader.split_like_exporter(live.look.edges)
    fresh.reader.update(bpy.context.evaluated_depsgraph_get(), is_exact=True)
    patched, expected = _drawn(scenes.current_layer().reader), _drawn(fresh.reader)
    assert [name for name in expected if patched[name] != expected[name]] == []
    return replace(live, renderer=fresh.renderer, scene=fresh.reader.scene).draw().srgb8()


class Editor:
    def __init__(self, seed, folder):
        self.random, self.folder = random.Random(seed), folder

    def point(self, reach=2.0):
        return [self.random.uniform(-reach, reach) for _ in range(3)]

    def color(self):
        return [self.random.random() for _ in range(3)]

    def mesh_object(self):
        objects = [o for o in bpy.context.scene.objects if o.type == "MESH" and "kept" not in o]
        return self.random.choice(objects) if len(objects) >= _FEWEST_MESHES else self.edit_add()

    def material(self):
        return self.random.choice(bpy.data.materials[:])

    def edit_add(self):
        if len(bpy.data.objects) > _MOST_OBJECTS:
            self.edit_delete()
        kind = self.random.choice(["cube", "monkey", "cone", "grid"])
        return b.primitive(kind, self.material(), location=self.point(), rotation=self.point())

    def edit_duplicate(self):
        if len(bpy.data.objects) <= _MOST_OBJECTS:
            b.place(self.mesh_object().data, self.point())

    def edit_delete(self):
        target = self.mesh_object()
        # Blender itself keeps stale instances of a deleted source, with dangling materials.
        source = bpy.data.node_groups["Scatter"].nodes["Object Info"].inputs["Object"]
        if source.default_value == target:
            source.default_value = None
        bpy.data.batch_remove([target, target.data] if target.data.users == 1 else [target])

    def edit_rename(self):
        image = bpy.data.images["Paint"].copy()
        self.random.choice([self.mesh_object(), self.material(), image]).name = self.random.choice(
            "ABC"
        )

    def edit_move(self):
        self.mesh_object().location = self.point()

    def edit_rotate(self):
        self.mesh_object().rotation_euler = self.point()

    def edit_camera(self):
        camera = bpy.context.scene.camera
        camera.location.z, camera.data.lens = (self.random.uniform(*x) for x in ((3, 5), (35, 55)))

    def edit_scale(self):
        self.mesh_object().scale = [
            self.random.choice([-1, 0, 0.5, 0.5, 1, 1, 1]) for _ in range(3)
        ]

    def edit_parent(self):
        child, parent = self.mesh_object(), self.mesh_object()
        child.parent = (
            parent if parent != child and parent not in child.children_recursive else None
        )

    def edit_reassign(self):
        for slot in self.mesh_object().material_slots:
            slot.link = self.random.choice(["OBJECT", "DATA"])
            slot.material = self.random.choice([self.material(), self.material(), None])

    def edit_swap_mesh(self):
        self.mesh_object().data = self.mesh_object().data

    def edit_slider(self):
        name = self.random.choice(["Metallic", "Roughness", "Alpha"])
        b.bsdf(self.material()).inputs[name].default_value = self.random.choice(
            [1, self.random.random()]
        )

    def edit_relink(self):
        surface = self.material()
        socket = b.bsdf(surface).inputs[self.random.choice(["Base Color", "Roughness"])]
        if socket.is_linked:
            surface.node_tree.links.remove(socket.links[0])
        else:
            shared = b.node(surface.node_tree, "Group", node_tree=bpy.data.node_groups["Shared"])
            b.feed(socket.node, {socket.name: shared})

    def edit_group(self):
        bpy.data.node_groups["Shared"].nodes["Mix"].inputs[7].default_value = (*self.color(), 1)

    def edit_replace_material(self):
        bpy.data.materials.remove(self.material())
        b.material("New", self.color()).use_fake_user = True

    def edit_paint(self):
        start = self.random.randrange(3000) * 4
        bpy.data.images["Paint"].pixels[start : start + 4000] = [*self.color(), 1] * 1000

    def edit_vertices(self):
        mesh = self.mesh_object().data
        mesh.vertices[0].co = self.point(1)
        mesh.update()

    def edit_in_edit_mode(self):
        target = self.mesh_object()
        if target.visible_get():
            bpy.context.view_layer.objects.active = target
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.mesh.select_all(action="SELECT")
            bpy.ops.mesh.select_random(ratio=0.3, seed=self.random.randrange(99), action="DESELECT")
            bpy.ops.transform.translate(value=self.point(0.5))
            self.random.choice([bpy.ops.mesh.hide, bpy.ops.mesh.reveal, bpy.ops.mesh.reveal])()

    def edit_modifier(self):
        target = self.mesh_object()
        if target.modifiers:
            target.modifiers.clear()
        else:
            target.modifiers.new("Modifier", self.random.choice(_MODIFIERS))

    def edit_keyframe(self):
        self.mesh_object().keyframe_insert("location", frame=self.random.randrange(20))
        roughness = b.bsdf(self.material()).inputs["Roughness"]
        roughness.keyframe_insert("default_value", frame=self.random.randrange(20))

    def edit_frame(self):
        bpy.context.scene.frame_set(self.random.randrange(20))

    def edit_hide(self):
        target = self.mesh_object()
        if self.random.random() < 0.5 and target.name in bpy.context.view_layer.objects:
            target.hide_set(not target.hide_get())
        else:
            target.hide_viewport = not target.hide_viewport

    def edit_instanced_collection(self):
        parts, target = bpy.data.collections["Parts"], self.mesh_object()
        (parts.objects.unlink if target.name in parts.objects else parts.objects.link)(target)
        parts.instance_offset = self.random.choice([(0, 0, 0), self.point(1)])

    def edit_scatter(self):
        info = bpy.data.node_groups["Scatter"].nodes["Object Info"]
        source = self.mesh_object()
        info.inputs["Object"].default_value = source

    def edit_lamp(self):
        lamp = bpy.data.objects["Point"]
        if self.random.random() < 0.5:
            lamp.location = self.point(4)
        else:
            lamp.data.color, lamp.data.energy = self.color(), self.random.choice([0, 300, 300])

    def edit_world(self):
        b.feed(b.find_node(bpy.context.scene.world, "BACKGROUND"), {"Color": self.color()})

    def edit_undo_and_redo(self):
        bpy.ops.ed.undo_push()
        self.random.choice(
            [self.edit_move, self.edit_delete, self.edit_vertices, self.edit_slider]
        )()
        bpy.ops.ed.undo_push()
        scenes.render_job().draw()
        bpy.ops.ed.undo()
        if self.random.random() < 0.5:
            scenes.render_job().draw()
            bpy.ops.ed.redo()

    def edit_save_and_reload(self):
        """Only now and then, since it empties the caches that the test is about."""
        if self.random.random() > 0.15:
            return
        bpy.data.images["Paint"].pack()
        bpy.ops.wm.save_as_mainfile(filepath=str(self.folder / "edited.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(self.folder / "edited.blend"))

    def edit_topology(self):
        mesh, shape = self.mesh_object().data, bmesh.new()
        shape.from_mesh(mesh)
        if shape.faces:
            faces = [self.random.choice(shape.faces[:])]
            if self.random.random() < 0.5:
                bmesh.ops.poke(shape, faces=faces)
            elif len(shape.faces) > 2:
                bmesh.ops.delete(shape, geom=faces, context="FACES")
        shape.to_mesh(mesh)
        mesh.update()

    def edit_shading(self):
        mesh = self.mesh_object().data
        self.random.choice([mesh.shade_smooth, mesh.shade_flat])()
        self.random.choice(mesh.polygons).use_smooth = self.random.random() < 0.8

    def edit_uvs(self):
        mesh = self.mesh_object().data
        self.random.choice(mesh.uv_layers[0].uv).vector = self.point()[:2]
        mesh.update()

    def edit_face_material(self):
        mesh = self.mesh_object().data
        if len(mesh.materials) < 3:
            mesh.materials.append(self.material())
        self.random.choice(mesh.polygons).material_index = self.random.randrange(3)

    def edit_select(self):
        if (target := self.mesh_object()).visible_get():
            target.select_set(not target.select_get())

    def edit_helper(self):
        target = self.mesh_object()
        if self.random.random() < 0.5:
            target.display_type = self.random.choice(["WIRE", "TEXTURED"])
        else:
            target.hide_render = not target.hide_render

    def edit_collection(self):
        target, shelf = self.mesh_object(), bpy.data.collections["Shelf"]
        home, other = bpy.context.scene.collection, shelf
        if target.name in shelf.objects:
            home, other = other, home
        other.objects.link(target)
        home.objects.unlink(target)

    def edit_collection_switch(self):
        layer = bpy.context.view_layer.layer_collection.children["Shelf"]
        owner, name = self.random.choice(
            [
                (layer, "exclude"),
                (layer, "hide_viewport"),
                (layer.collection, "hide_viewport"),
                (layer.collection, "hide_render"),
            ]
        )
        setattr(owner, name, self.random.random() < 0.3)

    def edit_instancer(self):
        target = bpy.data.objects[self.random.choice(["Field", "Holder", "Carrier", "Words"])]
        target.location, target.rotation_euler = self.point(3), self.point()
        target.scale.x = self.random.choice([1, 1, 1, -1, 0.5, 0])

    def edit_scattering(self):
        nodes = bpy.data.node_groups["Scatter"].nodes
        nodes["Points"].inputs["Count"].default_value = self.random.choice([0, 1, 3, 20])
        nodes["Object Info"].inputs["As Instance"].default_value = self.random.random() < 0.5

    def edit_instance_on_vertices(self):
        target, carrier = self.mesh_object(), bpy.data.objects["Carrier"]
        target.parent = None if target.parent == carrier else carrier

    def edit_text(self):
        bpy.data.objects["Words"].data.body = self.random.choice(["", "i", "l i"])

    def edit_keyed_visibility(self):
        target = self.mesh_object()
        if target.animation_data:
            target.animation_data_clear()
            return
        for frame, is_hidden in ((0, False), (10, True), (14, False)):
            target.hide_viewport = is_hidden
            target.keyframe_insert("hide_viewport", frame=frame)

    def edit_look(self):
        settings = bpy.context.scene.occt_preview
        settings.shadows, settings.edges = (self.random.random() < 0.15 for _ in range(2))

    def edit_purge(self):
        bpy.data.orphans_purge()

    def edit_shrink(self):
        """Or else the vertices would wander out of the picture."""
        mesh = self.mesh_object().data
        for vertex in mesh.vertices:
            vertex.co /= max(vertex.co.length / 1.5, 1)
        mesh.update()

    def edit_bring_back(self):
        """Or else ever more objects would be hidden or flat."""
        shelf = bpy.context.view_layer.layer_collection.children["Shelf"]
        shelf.exclude = shelf.hide_viewport = False
        shelf.collection.hide_viewport = shelf.collection.hide_render = False
        for target in (self.mesh_object() for _ in range(4)):
            target.animation_data_clear()
            target.hide_viewport, target.scale, target.display_type = False, (1, 1, 1), "TEXTURED"
            if target.name in bpy.context.view_layer.objects:
                target.hide_set(False)
