"""A stored simulation as the truth of a study."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import rbfp
from helpers import grid
from planned import planned, run_study
from rbfp import flows
from rbfp.numerics.interpolation import Triangulation
from rbfp.numerics.statistics import rms

EXACT = flows.ConvectedVortex(core_radius=0.25, circulation=3.0, stream=2.0)
NODES = grid(np.linspace(-0.6, 0.6, 37), 0.6 * np.sinh(np.linspace(-1, 1, 37)) / np.sinh(1))
TIMES = 0.02 * np.arange(-4, 5)
FLUID = "flow.density=1 flow.viscosity=0"


def table(time, nodes=NODES):
    return np.column_stack([nodes, EXACT.velocity_at(nodes, time), EXACT.pressure_at(nodes, time)])


def write_pvd(times=TIMES, thick=False):
    entries = []
    for index, time in enumerate(times):
        rows = np.vstack([table(time)] * (1 + thick))
        points = np.c_[rows[:, :2], np.repeat([0, 0.1][: 1 + thick], len(NODES))]
        fields = {"U": np.c_[rows[:, 2:4], 0 * rows[:, 0]], "p": rows[:, 4]}
        meshio.write_points_cells(
            f"s{index}.vtu", points, [("vertex", np.arange(len(rows))[:, None])], point_data=fields
        )
        entries.append(f'<DataSet timestep="{7 + time}" file="s{index}.vtu"/>')
    Path("run.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{"".join(entries[::-1])}</Collection></VTKFile>'
    )
    return {"path": "run.pvd"}


def write_pattern():
    for index, time in enumerate(TIMES):
        np.savetxt(f"t{index + 7}.csv", table(time), delimiter=",", header="x,y,u,v,p", comments="")
    return {"path": "t*.csv", "dt": 0.02}


def write_table(name="t [s]"):
    rows = np.vstack([np.c_[table(time), np.full(len(NODES), 3 + time)] for time in TIMES])
    np.savetxt(
        "all.csv", np.random.default_rng(0).permutation(rows), delimiter=",", header=f"x,y,u,v,p,{name}", comments=""
    )
    return {"path": "all.csv"}


@pytest.mark.parametrize(("dimension", "count"), [(2, 30), (3, 16)])
def test_interpolation_beats_a_linear_one_on_stretched_cells_round_a_hole(dimension, count):
    nodes = grid(*[np.linspace(-1, 1, count) ** 3 / 2 + np.linspace(-0.5, 0.5, count)] * dimension)
    mesh = Triangulation(nodes := nodes[np.linalg.norm(nodes, axis=1) > 0.4])
    points = np.random.default_rng(0).uniform(-0.8, 0.8, (500, dimension))
    points = points[np.linalg.norm(points, axis=1) > 0.5]
    assert mesh.contains(points).all() and not mesh.contains(np.array([[0.01] * dimension, [2] * dimension])).any()
    values, exact = (np.sin(2 * positions.sum(axis=1, keepdims=True)) for positions in (nodes, points))
    found, linear = (mesh.stencil(points)(values, factor * mesh.gradients(values)) for factor in (1, 0))
    assert rms(found - exact) < rms(linear - exact) / 5


@pytest.mark.parametrize(
    "write",
    [
        write_pvd,
        write_pattern,
        write_table,
        lambda: write_table("time"),
        lambda: write_pvd(thick=True),
        lambda: write_pvd(TIMES + 0.3 * TIMES**2),
    ],
    ids=["pvd", "pattern", "table", "no unit", "one cell thick", "uneven"],
)
def test_a_series_is_interpolated_in_space_and_time(write, folder):
    flow = flows.File(**write())
    points = flow.sample(300, np.random.default_rng(0)).points
    assert flow.time_step() == pytest.approx(0.02, rel=0.02)
    for name, arguments in (("velocity_at", [0.013]), ("pressure_at", [-0.05]), ("acceleration", [])):
        found, exact = (getattr(own, name)(points, *arguments) for own in (flow, EXACT))
        assert rms(found - exact) < (0.002 if arguments else 0.03) * rms(exact)


def test_the_load_on_a_wall_is_that_of_the_stored_flow(folder):
    radii, angles = grid(np.geomspace(0.5, 2, 50), np.linspace(0, 2 * np.pi, 160, endpoint=False)).T
    # Stokes flow past a cylinder, whose drag is 4πμ for this stream function.
    stream, slope = (
        radii * np.log(2 * radii) - radii / 2 + 1 / (8 * radii),
        np.log(2 * radii) + 0.5 - 1 / (8 * radii**2),
    )
    velocity = (stream / radii * np.cos(angles) - 1j * slope * np.sin(angles)) * np.exp(1j * angles)
    columns = [
        radii * np.cos(angles),
        radii * np.sin(angles),
        velocity.real,
        velocity.imag,
        -2 * np.cos(angles) / radii,
    ]
    np.savetxt("cfd.txt", np.transpose(columns), header="x y u v p")
    Path("walls.yaml").write_text("walls: [{circle: {centre: [0, 0], radius: 0.5}}]")
    flow = flows.File(path="cfd.txt", case="walls.yaml", density=0, viscosity=1)
    np.testing.assert_allclose(flow.force_at(0), [4 * np.pi, 0], atol=0.1)
    assert np.hypot(*flow.sample(20000, np.random.default_rng(0)).points.T).min() > 0.499


def test_a_series_is_judged_over_its_inner_frames_and_says_when_it_is_too_coarse(studies, capsys):
    write_pvd()
    fixed = f"flow.path=run.pvd {FLUID} model=frames frames=5 particles=600 method=differences"
    errors = run_study(study="file", sweep="judge=middle,inner", set=fixed)["pressure_error"].values
    assert errors.max() < 0.1 and errors[0] != errors[1] and "warning" not in capsys.readouterr().err
    planned(study="file", sweep="", set=f"{fixed} frame_interval=0.005")
    assert "The stored time step, 0.02 s, is too coarse" in capsys.readouterr().err
    for more, words in (("frame_interval=0.05", "Lower frame_interval"), ("flow.time=1", "from 0 to 0.16")):
        with pytest.raises(rbfp.InputError, match=words):
            planned(study="file", sweep="", set=f"{fixed} {more}")


def test_a_pattern_asks_for_its_time_step(folder):
    with pytest.raises(rbfp.InputError, match=r"flow\.dt"):
        flows.File(path=write_pattern()["path"]).capacity()


def test_an_empty_column_is_no_pressure(folder):
    rows = [f"{time},{x},{y},{x},{-y}," for time in (0, 0.1, 0.2) for x in range(5) for y in range(4)]
    Path("cfd.csv").write_text("\n".join(["time [s],x,y,u,v,p", *rows]))
    assert not rbfp.flows.File(path="cfd.csv", frame=1).defines("pressure")
    with pytest.raises(rbfp.InputError, match="no pressure"):
        rbfp.flows.File(path="cfd.csv").capacity()


def test_an_openfoam_case_gives_its_pressure_in_pascals(folder):
    pytest.importorskip("pyvista")
    count = 6
    index = np.arange(2 * (count + 1) ** 2).reshape(2, count + 1, count + 1).T
    cells = [(i, j) for j in range(count) for i in range(count)]
    faces = {"inner": [], "sides": [], "flat": []}
    for cell, (i, j) in enumerate(cells):
        (a, e), (b, f), (c, g), (d, h) = index[i, j], index[i + 1, j], index[i + 1, j + 1], index[i, j + 1]
        for corners, other in (((b, c, g, f), (i + 1, j)), ((c, d, h, g), (i, j + 1))):
            faces["inner" if other in cells else "sides"].append((corners, cell, other))
        faces["sides"] += [((a, e, h, d), cell, None)] * (i == 0) + [((a, b, f, e), cell, None)] * (j == 0)
        faces["flat"] += [((a, d, c, b), cell, None), ((e, f, g, h), cell, None)]

    def listed(items):
        rows = [f"({' '.join(map(str, item))})" if np.ndim(item) else str(item) for item in items]
        return f"{len(rows)}\n(\n" + "\n".join(rows) + "\n)\n"

    def write(name, kind, text):
        (path := Path("case", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{text}")

    every, inner, sides = [face for part in faces.values() for face in part], len(faces["inner"]), len(faces["sides"])
    points = [(i / count, j / count, k) for k in range(2) for j in range(count + 1) for i in range(count + 1)]
    write("system/controlDict", "dictionary", "deltaT 1; writeControl timeStep; writeInterval 1;")
    write("constant/polyMesh/points", "vectorField", listed(points))
    write("constant/polyMesh/faces", "faceList", listed([f"4({' '.join(map(str, face[0]))})" for face in every]))
    write("constant/polyMesh/owner", "labelList", listed([face[1] for face in every]))
    write("constant/polyMesh/neighbour", "labelList", listed([cells.index(face[2]) for face in faces["inner"]]))
    patches = [
        f"sides {{ type patch; nFaces {sides}; startFace {inner}; }}",
        f"flat {{ type empty; nFaces {2 * len(cells)}; startFace {inner + sides}; }}",
    ]
    write("constant/polyMesh/boundary", "polyBoundaryMesh", listed(patches))
    edges = "boundaryField { sides { type zeroGradient; } flat { type empty; } }"
    for time in (0, 1, 2, 3):
        pressures = f"nonuniform List<scalar> {listed([(i + 0.5) / count for i, _ in cells])}"
        write(f"{time}/p", "volScalarField", f"dimensions [0 2 -2 0 0 0 0]; internalField {pressures}; {edges}")
        write(
            f"{time}/U", "volVectorField", f"dimensions [0 1 -1 0 0 0 0]; internalField uniform ({-time} 0 0); {edges}"
        )
    flow, centre = flows.File(path="case", density=1000), np.array([[0.5, 0.5]])
    assert flow.capacity() == count**2 + sides
    np.testing.assert_allclose(flow.velocity_at(centre, 0.5), [[-2.5, 0]], atol=1e-5)
    np.testing.assert_allclose(flow.pressure(centre), 500, rtol=0.005)
