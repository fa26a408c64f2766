"""Messages follow the language of Blender's interface."""


def test_a_finding_is_translated_by_blender(window):
    window.run("""
        words = {("*", "OCCT has no area lights"): "OCCT n'a pas de lampes de surface"}
        bpy.app.translations.register("test", {"fr_FR": words})
        view = bpy.context.preferences.view
        language, view.language, view.use_translate_reports = view.language, "fr_FR", True
        message = str(addon("core.findings").Finding("AREA_LIGHT", object="Key").message)
        view.language = language
        bpy.app.translations.unregister("test")
    """)
    assert window.value("message").startswith("Object 'Key': OCCT n'a pas de lampes de surface.")
