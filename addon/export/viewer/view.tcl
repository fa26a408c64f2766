# Shows this folder's scene in DRAW, Open CASCADE's test program, as OCCT Preview previewed it.
#   occt-draw -i -f view.tcl
#   SCREENSHOT=out.png xvfb-run occt-draw -v -f view.tcl
# DRAW has no lens shift, always filters a cubemap bilinearly, and always shows one that lights.
pload MODELING VISUALIZATION OCAF XDE
set folder [file dirname [file normalize [info script]]]

proc cast_shadows {light} {
  if {[catch {vlight $light -castShadows 1}]} {
    puts "This DRAW is too old for the shadow of $light, which the preview shows."
  }
}

vinit -width @width -height @height
vzbufftrihedron -off
# Lengths below are in millimetres, into which ReadGltf converts the file's metres.
ReadGltf Model [file join $folder scene.glb]
@commands

if {[info exists env(SCREENSHOT)]} {
  vdump $env(SCREENSHOT) -width @width -height @height
  exit
}
