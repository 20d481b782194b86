"""Files of arrays, meshes and workbooks, on made-up numbers."""

import base64
import re
import zipfile

import h5py
import meshio
import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

import rbfp
from rbfp import InputError
from rbfp.io.auxiliary.stl import read_stl
from vectors import ARRAYS, GOOD, KEPT, POINTS, ROWS, VELOCITY, check, check_any_order, lines

PIXELS = {"pixel_size": 1e-3, "frame_interval": 1e-3}
TYPES = (2.0 - GOOD).reshape(2, 3)
SPACE = ((0, 0), (0, 1))


@pytest.fixture
def mat(tmp_path):
    def read(content, **options):
        savemat(tmp_path / "file.mat", content)
        return rbfp.read(tmp_path / "file.mat", **options)

    return read


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize("full", [True, False])
def test_a_third_axis_is_frames(mat, axis, full):
    positions = ARRAYS if full else {"x": POINTS[:3, 0], "y": POINTS[::3, 1]}
    content = positions | {name: np.stack([n * ARRAYS[name] for n in range(1, 6)], axis) for name in "uv"}
    assert mat(content).frame.max() == 4
    check(mat(content, frame=2), POINTS, 3 * VELOCITY)


def test_cells_and_arrays_of_structs_are_frames(mat):
    later = ARRAYS | {"u": 2 * ARRAYS["u"], "v": 2 * ARRAYS["v"]}
    check(mat(ARRAYS | {name: cells(ARRAYS[name], later[name]) for name in "uv"}, frame=1), POINTS, 2 * VELOCITY)
    check(mat({"run": cells(ARRAYS, later)}, frame=1), POINTS, 2 * VELOCITY)


def test_several_fields_need_a_choice_and_never_mix(mat):
    halved = {name: ARRAYS[name] / 2 for name in "uv"}
    check(data := mat({"piv": ARRAYS, "rms": halved}))
    assert "rms/u" in data.unused
    both = {"one": ARRAYS, "two": {"inner": ARRAYS | halved}}
    with pytest.raises(InputError, match="--group: 'one', 'two/inner'"):
        mat(both)
    check(mat(both, group="two/inner"), POINTS, VELOCITY / 2)
    check(mat({"piv": ARRAYS, "rms": halved}, columns={"u": "rms.u", "v": "rms.v"}), POINTS, VELOCITY / 2)


def test_any_variable_can_be_named_beside_larger_ones(mat):
    content = {"a": ARRAYS["x"], "b": ARRAYS["y"], "c": np.dstack([ARRAYS["u"], ARRAYS["v"]]), "image": np.ones((9, 9))}
    check(data := mat(content, columns={"x": "a", "y": "b", "u": "c:0", "v": "c:1"}))
    assert data.unused == ("image",)


def test_a_grid_from_its_spacing_and_a_square_one_from_its_order(mat):
    speeds, start = {name: ARRAYS[name] for name in "uv"}, POINTS - POINTS[0]
    with pytest.raises(InputError, match="--spacing"):
        mat(speeds)
    check(mat(speeds, spacing=[2, 3]), start * [2, 3])
    check(mat(speeds | {"dx": 0.5}), start / 2)
    square = {"x": [1.0, 2], "y": [3.0, 5], "u": [[1.0, 2], [3, 4]], "v": np.ones((2, 2))}
    with pytest.raises(InputError, match="--axes yx"):
        mat(square)
    assert (mat(square, axes="yx").points[1].tolist(), mat(square, axes="xy").points[1].tolist()) == ([2, 3], [1, 5])


def test_pivlab_exports_and_sessions(mat):
    one = {"x": ARRAYS["x"], "y": ARRAYS["y"], "typevector_original": 1 + 0 * TYPES, "typevector_filtered": TYPES}
    one |= {f"{name}_{kind}": ARRAYS[name] for name in "uv" for kind in ("original", "filtered", "component")}
    units = {"units": "[px] respectively [px/frame]", "u_smoothed": np.empty(0)}
    check(mat(one | units, **PIXELS), POINTS[KEPT] / 1000, VELOCITY[KEPT])
    check(mat({k: cells(v, v) for k, v in one.items()} | units, frame=1, **PIXELS), POINTS[KEPT] / 1000, VELOCITY[KEPT])
    with pytest.raises(InputError, match="--pixel-size"):
        mat(one | units)
    results = np.column_stack([cells(*ARRAYS.values(), TYPES, *[np.empty(0)] * 6)] * 2)
    data = mat({"resultslist": results, "calxy": 0.01, "calu": 2.0, "calv": -2.0}, frame=1)
    check(data, POINTS[KEPT] * [0.01, -0.01], VELOCITY[KEPT] * [2, -2])


def test_pivmat_has_x_first_and_its_units_in_strings(mat):
    field = {
        "x": [1.0, 2],
        "y": [3.0, 5],
        "vx": [[1.0, 2], [3, 0]],
        "vy": [[1.0, 1], [1, 0]],
        "unitx": "mm",
        "unitvx": "cm/s",
    }
    check(mat({"v": field}), np.array([[1, 3], [1, 5], [2, 3]]) / 1000, np.array([[1, 1], [2, 1], [3, 1]]) / 100)


def test_matlab_7_3_is_transposed_and_has_references_for_cells(tmp_path):
    path = tmp_path / "file.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["points"], references = POINTS.T, file.create_group("#refs#")
        frames = [references.create_dataset(str(n), data=n * VELOCITY.T).ref for n in (1, 2)]
        file.create_dataset("velocity", data=np.array([frames]), dtype=h5py.ref_dtype)
        file["units"] = np.array([[ord(letter)] for letter in "mm and m/s"], dtype="u2")
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    check(rbfp.read(path, frame=1), POINTS / 1000, 2 * VELOCITY)


@pytest.mark.parametrize(
    ("filler", "attributes"), [(-32767, {}), (77, {"missing_value": 77}), (900, {"valid_range": [-99, 99]})]
)
def test_packed_values_in_a_group(tmp_path, filler, attributes):
    packed = {name: np.where(KEPT.reshape(2, 3), 8 * (ARRAYS[name] - 1), filler).astype("i2") for name in "uv"}
    attributes = {key: np.int16(value) for key, value in attributes.items()} | {
        "scale_factor": 0.125,
        "add_offset": 1.0,
    }
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file, h5py.File(tmp_path / "b.h5", "w") as plain:
        group = file.createGroup("piv")
        for name, line in (("x", POINTS[:3, 0]), ("y", POINTS[::3, 1])):
            group.createDimension(name, len(line))
            group.createVariable(name, "f8", name)[:] = plain[f"grid/{name}"] = line
        for name, values in packed.items():
            group.createVariable(name, "i2", ("y", "x"))[:] = plain[f"flow/{name}"] = values
            group[name].setncatts(attributes)
            plain[f"flow/{name}"].attrs.update(attributes | {"_FillValue": np.int16(-32767)})
    for source in (tmp_path / "a.nc", tmp_path / "b.h5", xr.load_dataset(tmp_path / "a.nc", group="piv")):
        check(rbfp.read(source), POINTS[KEPT], VELOCITY[KEPT])


def test_flags_with_their_meanings_uvmat_and_pivview():
    columns = {name: ("n", values) for name, values in zip("xyuv", ROWS.T, strict=True)}
    flags = "n", 4 - 3 * GOOD, {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
    check(rbfp.read(xr.Dataset(columns | {"check": flags})), POINTS[KEPT], VELOCITY[KEPT])
    uvmat = {f"Civ2_{name.upper()}": column for name, column in (columns | {"ff": ("n", 1 - GOOD)}).items()}
    check(rbfp.read(xr.Dataset(uvmat | {"Civ1_U": ("m", np.ones(9))}), **PIXELS), POINTS[KEPT] / 1000, VELOCITY[KEPT])
    extent = {"units": "m/s", "coord_units": "mm", "coord_min": [0.5, 10.25, 0], "coord_max": [2.5, 11.25, 0]}
    pivview = {"velocity": (list("dhwc"), VELOCITY.reshape(1, 2, 3, 2), extent), "piv_flags": (list("dhw"), [TYPES])}
    check(rbfp.read(xr.Dataset(pivview)), POINTS[KEPT] / 1000, VELOCITY[KEPT])


@pytest.mark.parametrize(
    "options",
    [
        {"file_format": "vtk", "binary": True},
        {"file_format": "vtk", "binary": False},
        {"file_format": "vtk42", "binary": True},
        {"file_format": "vtu", "binary": False},
        {"file_format": "vtu", "compression": "zlib"},
        {"file_format": "vtu", "compression": "lzma"},
        {"file_format": "vtu", "compression": None},
    ],
)
def test_unstructured_vtk_from_another_writer(tmp_path, options):
    points, velocity, quads = np.pad(POINTS, SPACE), np.pad(VELOCITY, SPACE), [("quad", [[0, 1, 4, 3], [1, 2, 5, 4]])]
    meshio.write(tmp_path / "a", meshio.Mesh(points, quads, {"U": velocity, "p": GOOD * 1.0}), **options)
    meshio.write(tmp_path / "b", meshio.Mesh(points, quads, cell_data={"U": [velocity[:2]]}), **options)
    check(rbfp.read(tmp_path / "a"))
    check(rbfp.read(tmp_path / "b"), [[1, 10.75], [2, 10.75]], VELOCITY[:2])
    (tmp_path / "a").write_bytes((tmp_path / "a").read_bytes()[:-150])
    with pytest.raises(InputError, match="truncated"):
        rbfp.read(tmp_path / "a")


@pytest.mark.parametrize(
    "dataset",
    [
        "STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 0.5 10.25 0\nSPACING 1 1 1\n",
        "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n0.5 1.5 2.5\nY_COORDINATES 2 float\n10.25 11.25\n"
        "Z_COORDINATES 1 float\n0\n",
        "POLYDATA\nPOINTS 6 float\n"
        + lines(np.pad(POINTS, SPACE))
        + "METADATA\nINFORMATION 0\n\nVERTICES 1 3\n2 0 1\n",
    ],
)
def test_other_legacy_datasets(read, dataset):
    arrays = "POINT_DATA 6\nSCALARS isValid int\nLOOKUP_TABLE default\n1 1 0 1 1 1\nVECTORS arrows float\n"
    text = f"# vtk DataFile Version 3.0\nrun [mm] [m/s]\nASCII\nDATASET {dataset}{arrays}" + lines(
        np.pad(VELOCITY, SPACE)
    )
    check(read(text), POINTS[KEPT] / 1000, VELOCITY[KEPT])


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_an_xml_image_with_appended_data(read, encoding):
    data = np.uint32(72).tobytes() + np.pad(VELOCITY, SPACE).astype("<f4").tobytes()
    head = f"""<VTKFile type="ImageData" byte_order="LittleEndian"><ImageData Origin="-0.5 10.25 0" Spacing="1 1 1">
    <Piece Extent="1 3 0 1 0 0"><PointData>
    <DataArray type="Float32" Name="Velocity" NumberOfComponents="3" format="appended" offset="0"/>
    </PointData></Piece></ImageData><AppendedData encoding="{encoding}">\n_"""
    check(
        read(head.encode() + (data if encoding == "raw" else base64.b64encode(data)) + b"\n</AppendedData></VTKFile>")
    )


def test_a_workbook_with_notes_and_two_runs(tmp_path):
    def sheet(name, rows):
        def cell(value):
            kind = 'value-type="string"' if isinstance(value, str) else f'value-type="float" office:value="{value}"'
            return f"<table:table-cell office:{kind}><text:p>{value}</text:p></table:table-cell>"

        body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        return f'<table:table table:name="{name}">{body}</table:table>'

    def workbook(*sheets):
        with zipfile.ZipFile(path := tmp_path / "book", "w") as file:
            file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            file.writestr("content.xml", f"<office:spreadsheet>{''.join(sheets)}</office:spreadsheet>")
        return path

    header, notes = ["x [mm]", "y [mm]", "u [m/s]", "v [m/s]"], sheet("Notes", [["calm day"]])
    first, second = sheet("A", [["Run 1"], header, *ROWS]), sheet("B", [header, *(ROWS * [1, 1, 2, 2])])
    check(rbfp.read(workbook(notes, first)), POINTS / 1000)
    with pytest.raises(InputError, match="--group: 'A', 'B'"):
        rbfp.read(workbook(notes, first, second))
    check_any_order(rbfp.read(workbook(notes, first, second), group="B"), POINTS / 1000, 2 * VELOCITY)


def test_stl_as_cad_programs_write_it(tmp_path):
    triangles = np.arange(18.0).reshape(2, 3, 3)
    facets = (
        "facet normal 0 0 0\nouter loop\n" + re.sub(r"(?m)^(?=.)", " vertex ", lines(t)) + "endloop\nendfacet\n"
        for t in triangles
    )
    text = f"solid part 7\n{''.join(facets)}endsolid\n"
    binary = b"solid".ljust(80) + np.uint32(2).tobytes()
    binary += b"".join(bytes(12) + t.astype("<f4").tobytes() + bytes(2) for t in triangles)
    for content in (text.upper().encode(), (text + "\n \n").replace("\n", "\r\n").encode(), binary + bytes(7)):
        (tmp_path / "a.stl").write_bytes(content)
        np.testing.assert_array_equal(read_stl(tmp_path / "a.stl"), triangles)
    for content in (binary[:-9], text[:-60].encode()):
        (tmp_path / "a.stl").write_bytes(content)
        with pytest.raises(InputError, match="truncated"):
            read_stl(tmp_path / "a.stl")
