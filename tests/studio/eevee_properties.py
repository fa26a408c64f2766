"""Every property of Blender's that might change EEVEE's picture, and what becomes of it in OCCT.

Each list names properties by the struct that has them. A name may be absent from some versions.
"""

import bpy

STRUCTS = {
    "light": ("PointLight", "SpotLight", "SunLight", "AreaLight"),
    "object": ("Object",),
    "linking": ("ObjectLightLinking",),
    "material": ("Material",),
    "world": ("World",),
    "collection": ("Collection",),
    "layer collection": ("LayerCollection",),
    "view layer": ("ViewLayer",),
    "layer's EEVEE": ("ViewLayerEEVEE",),
    "EEVEE": ("SceneEEVEE",),
    "ray tracing": ("RaytraceEEVEE",),
    "view": ("ColorManagedViewSettings",),
    "display": ("ColorManagedDisplaySettings",),
}

# The preview follows these: it reads them, or draws the depsgraph that Blender makes of them.
# tests/parity and tests/scene/test_random_edits.py hold it to that.
FOLLOWED = {
    "light": """type color energy use_custom_distance cutoff_distance use_shadow spot_blend
        spot_size use_temperature temperature temperature_color exposure normalize
        animation_data""",
    "object": """data type mode parent parent_type parent_vertices parent_bone track_axis up_axis
        use_parent_final_indices parent_bone_head_tail_factor material_slots active_material
        location rotation_quaternion rotation_axis_angle rotation_euler rotation_mode scale
        dimensions delta_location delta_rotation_euler delta_rotation_quaternion delta_scale
        matrix_world matrix_local matrix_basis matrix_parent_inverse modifiers constraints
        vertex_groups add_rest_position_attribute field collision soft_body particle_systems
        rigid_body rigid_body_constraint use_simulation_cache hide_viewport display_type
        show_instancer_for_viewport instance_type use_instance_vertices_rotation instance_collection
        use_instance_faces_scale instance_faces_scale is_instancer pose show_only_shape_key
        active_shape_key active_shape_key_index use_shape_key_edit_mode animation_data
        is_from_instancer bound_box""",
    "material": """node_tree use_nodes use_backface_culling diffuse_color roughness metallic
        animation_data""",
    "world": "color node_tree use_nodes animation_data",
    "collection": """instance_offset objects all_objects children collection_objects
        collection_children hide_viewport""",
    "layer collection": "collection children exclude hide_viewport is_visible",
    "view layer": "layer_collection objects depsgraph",
}

# "EEVEE" means F12 of the viewport's objects. Our render engine follows these, and says where they
# part from the viewport; tests/engine holds it to that.
FOR_RENDERS = {
    "object": "hide_render show_instancer_for_render",
    "collection": "hide_render",
    "view layer": "use",
}

# The audit names these. Each has its code, and a value for the test; a function makes it.
NAMED = {
    "light": {
        "diffuse_factor": ("LIGHT_INFLUENCE", 0.3),
        "specular_factor": ("LIGHT_INFLUENCE", 8),
    },
    "object": {
        "visible_camera": ("RAY_VISIBILITY", False),
        "is_holdout": ("RAY_VISIBILITY", True),
        "visible_shadow": ("SHADOWLESS_OBJECT", False),
        "visible_diffuse": ("LIGHT_INFLUENCE", False),
        "visible_glossy": ("LIGHT_INFLUENCE", False),
    },
    "linking": {
        "receiver_collection": ("LIGHT_LINKING", lambda: bpy.data.collections["Floor"]),
        "blocker_collection": ("LIGHT_LINKING", lambda: bpy.data.collections["Floor"]),
    },
    "layer collection": {
        "holdout": ("RAY_VISIBILITY", True),
    },
    "view layer": {
        "material_override": ("LAYER_OVERRIDE", lambda: bpy.data.materials["Floor"]),
        "world_override": ("LAYER_OVERRIDE", lambda: bpy.data.worlds.new("Other")),
        "use_sky": ("LAYER_FILTER", False),
        "use_solid": ("LAYER_FILTER", False),
    },
    "EEVEE": {
        "clamp_surface_direct": ("LIGHT_LIMIT", 0.1),
        "direct_light_intensity": ("LIGHT_LIMIT", 0.3),
        "indirect_light_intensity": ("LIGHT_LIMIT", 0.3),
        "use_raytracing": ("RAY_TRACING", True),
    },
    "view": {
        "look": ("VIEW_SETTINGS", "High Contrast"),
        "exposure": ("VIEW_SETTINGS", 1),
        "gamma": ("VIEW_SETTINGS", 2),
    },
}

# These act only through a feature that the audit names, by the code given. Without that feature
# they must do nothing.
THROUGH = {
    "AREA_LIGHT": {"light": "shape size size_y spread"},
    "TRANSMISSION": {
        "light": "transmission_factor",
        "object": "visible_transmission",
        "material": """use_raytrace_refraction use_screen_refraction refraction_depth
            thickness_mode use_thickness_from_shadow use_sss_translucency""",
    },
    "VOLUME": {
        "light": "volume_factor",
        "object": "visible_volume_scatter",
        "material": "volume_intersection_method",
        "world": "use_eevee_finite_volume",
        "view layer": "use_volumes",
        "EEVEE": """clamp_volume_direct clamp_volume_indirect volumetric_start volumetric_end
            volumetric_tile_size volumetric_samples volumetric_sample_distribution
            volumetric_ray_depth use_volumetric_lights volumetric_light_clamp
            use_volumetric_shadows volumetric_shadow_samples use_volume_custom_range""",
    },
    "DISPLACEMENT": {"material": "displacement_method max_vertex_displacement"},
    "PROCEDURAL": {"object": "color pass_index visible_raycast", "material": "pass_index"},
    "UNSUPPORTED_OBJECT": {
        "object": "grease_pencil_modifiers shader_effects use_grease_pencil_lights lineart",
        "material": "grease_pencil is_grease_pencil lineart",
        "collection": """lineart_usage lineart_use_intersection_mask lineart_intersection_mask
            lineart_intersection_priority use_lineart_intersection_priority""",
        "view layer": "use_strand use_grease_pencil",
    },
    "BACKGROUND_SCENE": {"object": "is_from_set"},
    "LIGHT_LINKING": {"object": "light_linking"},
    "FREESTYLE": {
        "view layer": "use_freestyle freestyle_settings",
        "material": "line_color line_priority",
    },
    "RAY_TRACING": {
        "object": "hide_probe_volume hide_probe_sphere hide_probe_plane",
        "material": "use_backface_culling_lightprobe_volume",
        "EEVEE": """ray_tracing_options ray_tracing_method use_fast_gi fast_gi_thickness_near
            fast_gi_thickness_far fast_gi_quality fast_gi_step_count fast_gi_ray_count
            fast_gi_method fast_gi_distance fast_gi_bias fast_gi_resolution gi_diffuse_bounces
            gi_cubemap_resolution gi_visibility_resolution gi_irradiance_smoothing gi_glossy_clamp
            gi_filter_quality gi_irradiance_pool_size""",
        "ray tracing": """resolution_scale use_denoise denoise_spatial denoise_temporal
            denoise_bilateral screen_trace_thickness trace_max_roughness screen_trace_quality
            use_backface_hit backface_radiance_scale""",
    },
    "VIEW_SETTINGS": {
        "view": """curve_mapping white_balance_temperature white_balance_tint
            white_balance_whitepoint"""
    },
}
# The audit names these too, but they change the picture only together with others.
SWITCHES = {"view": "use_curve_mapping use_white_balance"}

# These tune what every scene has, and OCCT does not: a light's size, soft shadows, smooth edges and
# the view transform. A finding would be on every scene, so the report measures them as its causes
# LAMP_SIZE, EEVEE_SHADOWS, EEVEE_SUN, EEVEE_LIGHTING, ANTIALIASING, ALPHA and VIEW_TRANSFORM.
MEASURED = {
    "light": """shadow_soft_size angle use_soft_falloff shadow_filter_radius use_shadow_jitter
        shadow_maximum_resolution shadow_jitter_overblur use_absolute_resolution""",
    "object": "shadow_terminator_normal_offset shadow_terminator_geometry_offset",
    "material": """surface_render_method blend_method use_transparency_overlap show_transparent_back
        use_backface_culling_shadow use_transparent_shadow""",
    "world": """probe_resolution sun_threshold sun_angle use_sun_shadow sun_shadow_filter_radius
        sun_shadow_maximum_resolution use_sun_shadow_jitter sun_shadow_jitter_overblur""",
    "view layer": "samples",
    "EEVEE": """taa_samples taa_render_samples use_shadows shadow_ray_count shadow_step_count
        shadow_pool_size shadow_resolution_scale light_threshold clamp_surface_indirect
        use_overscan overscan_size time_limit""",
    "view": "view_transform",
}

# We compare sRGB pictures from a still, sharp camera, so these have no part in them.
SET_ASIDE = {
    "view layer": "use_motion_blur",
    "EEVEE": """bokeh_max_size bokeh_threshold bokeh_neighbor_max bokeh_denoise_fac bokeh_overblur
        use_bokeh_high_quality_slight_defocus use_bokeh_jittered motion_blur_depth_scale
        motion_blur_max motion_blur_steps""",
    "view": "use_hdr_view is_hdr support_emulation",
    "display": "display_device emulation",
}

# In Blender 4.2, setting one of these old names sets other properties, which are placed above.
ALIASES = {"material": "shadow_method", "EEVEE": "use_ssr use_bloom"}

# Those of the interface, of Cycles, of other passes, and what the old EEVEE has left behind.
NO_EFFECT = {
    "light": """cycles node_tree use_nodes show_cone shadow_buffer_clip_start shadow_buffer_bias
        shadow_color use_contact_shadow contact_shadow_distance contact_shadow_bias
        contact_shadow_thickness shadow_cascade_max_distance shadow_cascade_count
        shadow_cascade_exponent shadow_cascade_fade use_square""",
    "object": """use_camera_lock_parent active_material_index lock_location lock_rotation lock_scale
        lock_rotation_w lock_rotations_4d empty_display_type empty_display_size empty_image_offset
        image_user empty_image_depth show_empty_image_perspective show_empty_image_orthographic
        show_empty_image_only_axis_aligned use_empty_image_alpha empty_image_side hide_select
        hide_surface_pick is_shadow_catcher show_bounds display_bounds_type show_name show_axis
        show_texture_space show_wire show_all_edges show_transparent show_in_front display
        use_dynamic_topology_sculpting use_mesh_mirror_x use_mesh_mirror_y use_mesh_mirror_z
        lightgroup animation_visualization motion_path selection_sets active_selection_set cycles
        shadow_terminator_shading_offset""",
    "material": """alpha_threshold preview_render_type use_preview_world cycles
        texture_paint_images texture_paint_slots paint_active_slot paint_clone_slot specular_color
        specular_intensity""",
    "world": "light_settings mist_settings lightgroup cycles cycles_visibility",
    "collection": "importer exporters active_exporter_index hide_select color_tag",
    "layer collection": "indirect_only",
    "view layer": """pass_alpha_threshold eevee aovs active_aov active_aov_index lightgroups cycles
        active_lightgroup active_lightgroup_index pass_cryptomatte_depth use_ao
        active_layer_collection has_export_collections use_pass_cryptomatte_object
        use_pass_cryptomatte_material use_pass_cryptomatte_asset use_pass_cryptomatte_accurate
        use_pass_combined use_pass_z use_pass_vector use_pass_position use_pass_normal use_pass_uv
        use_pass_mist use_pass_object_index use_pass_material_index use_pass_shadow use_pass_emit
        use_pass_ambient_occlusion use_pass_environment use_pass_diffuse_direct
        use_pass_diffuse_indirect use_pass_diffuse_color use_pass_glossy_direct
        use_pass_glossy_indirect use_pass_glossy_color use_pass_transmission_direct
        use_pass_transmission_indirect use_pass_transmission_color use_pass_subsurface_direct
        use_pass_subsurface_indirect use_pass_subsurface_color use_pass_grease_pencil""",
    "layer's EEVEE": """use_pass_volume_direct use_pass_bloom use_pass_transparent
        ambient_occlusion_distance denoising_store_passes
        denoising_pass_use_albedo_roughness_weighting""",
    "EEVEE": """gi_show_irradiance gi_show_cubemaps gi_irradiance_display_size use_taa_reprojection
        gi_cubemap_display_size sss_samples sss_jitter_threshold use_ssr_refraction
        use_ssr_halfres ssr_quality ssr_max_roughness ssr_thickness ssr_border_fade ssr_firefly_fac
        use_shadow_jitter_viewport use_gtao use_gtao_bent_normals use_gtao_bounce gtao_factor
        gtao_quality gtao_distance bloom_threshold bloom_color bloom_knee bloom_radius
        bloom_clamp bloom_intensity shadow_cube_size shadow_cascade_size use_shadow_high_bitdepth
        use_soft_shadows""",
}


def names(*lists):
    """Each struct and property of these lists."""
    return [
        (struct, name)
        for listed in lists
        for struct, own in listed.items()
        for name in (own.split() if isinstance(own, str) else own)
    ]


def blenders_names():
    """Each struct and property that this Blender has, but for those that every block has."""
    common = bpy.types.ID.bl_rna.properties
    return {
        (struct, prop.identifier)
        for struct, types in STRUCTS.items()
        for kind in types
        for prop in getattr(bpy.types, kind).bl_rna.properties
        if prop.identifier not in common
    }
