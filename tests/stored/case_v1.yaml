# Every key of format version 1. Later releases must go on reading this file as it is.
format_version: 1
files: frame_*.txt
output: [pressure.nc, pressure.png]
picture: true
grid: [200, 100]
density: 998
viscosity: 1e-3
gravity: [0, -9.81]
model: taylor
dt: 0.01
convection_velocity: [1, 0]
method: coupled
settings: {ridge: 1e-8}
length_unit: px
velocity_unit: px/frame
pixel_size: 1e-4
frame_interval: 1e-3
y_down: true
columns: {x: 1, y: 2, u: Vx, v: -Vy}
valid: flag=1
decimal: ","
frame: 0
geometry_unit: mm
walls:
  - {circle: {centre: [0, 0], radius: 5}, velocity: [0, 0], fluid: outside}
  - polygon: [[0, 0], [1, 0], [0, 1]]
  - polyline: [[0, 0], [1, 0]]
  - sphere: {centre: [0, 0, 0], radius: 1}
  - stl: body.stl
openings:
  - box: [[0, 0], [1, 1]]
masks:
  - box: [[0, 0], [1, 1]]
taps: []
reference: {free_stream_speed: 1, pressure: 0}
