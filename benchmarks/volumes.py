"""Bodies in a volume: python benchmarks/volumes.py [part …], with the parts that its last line lists."""

import json
import sys

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import rbfp
from bodies import errors
from cases import load
from scoring import Figures, predicted, run, show, timed, timed_series
from usage import against_the_baseline


def tracked_sphere(name: str, frames: slice = slice(None), every: int = 1, turn: float = 0.0) -> dict:
    """With a row of `tracks` for each frame. It may keep `every` n-th track, and be turned by an angle, rad."""
    data = load(f"bodies/{name}")
    rotation = Rotation.from_rotvec(turn * np.array([0.0, 0.6, 0.8])).as_matrix()
    vectors = ("points", "velocity", "acceleration", "centre", "wall_velocity", "wall_offsets", "wall_normals")
    data |= {key: data[key] @ rotation for key in (*vectors, "check_force")}
    rows = [(data["frame"] == frame) & (data["track"] % every == 0) for frame in range(len(data["centre"]))][frames]
    by_frame = {key: data[key][frames] for key in ("centre", "wall_velocity", "check_wall_pressure", "check_force")}
    tracks = [tuple(data[key][some] for key in vectors[:3]) for some in rows]
    return data | by_frame | {"tracks": tracks, "pressures": [data["check_pressure"][some] for some in rows]}


def sphere(name: str, accelerations: bool = True, resolution: float | None = None, **sample) -> Figures:
    data = tracked_sphere(name, **sample)
    tracks = [frame[: 2 + accelerations] for frame in data["tracks"]]
    surfaces = data["centre"][:, None] + data["wall_offsets"]
    options = {key: float(data[key]) for key in ("density", "viscosity")}
    options |= {"resolution": resolution} if resolution else {}
    if len(tracks) == 1:
        walls = [rbfp.Wall(surfaces[0], data["wall_normals"], data["wall_velocity"][0], data["wall_areas"])]
        given = dict(zip(("points", "velocity", "acceleration"), tracks[0], strict=False))
        field, seconds = timed(rbfp.reconstruct, **given, boundaries=walls, **options)
        fields = [field]
    else:
        parts = np.broadcast_arrays(surfaces, data["wall_normals"], data["wall_velocity"][:, None])
        walls = rbfp.MovingWall(*parts, np.tile(data["wall_areas"], (len(tracks), 1)))
        fields, seconds = timed_series(tracks, dt=float(data["dt"]), boundaries=[walls], **options)
    figures = errors(
        data | {"check_pressure": data["pressures"], "valid": [slice(None)] * len(tracks)},
        [field.pressure(frame[0]) for field, frame in zip(fields, tracks, strict=True)],
        [field.pressure(points) for field, points in zip(fields, surfaces, strict=True)],
        [field.force(walls[frame]).total for frame, field in enumerate(fields)],
        [field.force_uncertainty(walls[frame]) for frame, field in enumerate(fields)],
        end=len(tracks) // 4,
    )
    middle = len(tracks) // 2
    return (
        figures | predicted(fields[middle], tracks[middle][0], data["pressures"][middle].std()) | {"seconds": seconds}
    )


def by_differences(points: np.ndarray, acceleration: np.ndarray, wall: np.ndarray) -> np.ndarray:
    """The pressure on a wall, from the accelerations' integral along links between neighbouring particles."""
    tree = KDTree(points)
    ends = tree.query(points, k=range(2, 16))[1]
    starts, ends = np.repeat(np.arange(len(points)), ends.shape[1]), ends.ravel()
    nodes = sparse.eye_array(len(points), format="csr")
    links = nodes[ends] - nodes[starts]
    falls = np.einsum("ld,ld->l", acceleration[ends] + acceleration[starts], links @ points) / 2
    pressure = cg(links.T @ links, -links.T @ falls, rtol=1e-7)[0]
    near = tree.query(wall, k=4)[1]
    return np.mean(pressure[near] + np.einsum("mkd,mkd->mk", acceleration[near], points[near] - wall[:, None]), axis=1)


def beside_the_baseline(name: str) -> None:
    data = tracked_sphere(name)
    surfaces = data["centre"][:, None] + data["wall_offsets"]

    def script() -> list[np.ndarray]:
        return [by_differences(x, a, wall) for (x, _, a), wall in zip(data["tracks"], surfaces, strict=True)]

    against_the_baseline(name, [sys.executable, __file__, "--alone", name], len(surfaces), script)


def surging() -> None:
    beside_the_baseline("sphere_surging")


def steady() -> None:
    beside_the_baseline("sphere_steady")


def neighbours() -> None:
    show("sphere_surging, one frame", sphere("sphere_surging", frames=slice(5, 6)))
    show("sphere_surging, turned, from a third of its tracks", sphere("sphere_surging", every=3, turn=0.7))
    few = {"accelerations": False, "frames": slice(3, 8), "every": 2}
    show("sphere_surging, five frames of half its velocities", sphere("sphere_surging", **few))
    show("sphere_steady, one frame's velocities", sphere("sphere_steady", accelerations=False, frames=slice(5, 6)))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        print(json.dumps(sphere(sys.argv[2])))
    else:
        run(surging, steady, neighbours)
